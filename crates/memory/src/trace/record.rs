//! The formats of traces, and what a line of any of them says.

use simsoc_base::units::CoreId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `CORE r|w HEXADDR`, or `r|w HEXADDR`.
    Simsoc,
    /// `LABEL HEXADDR`, or Dinero IV's `LETTER HEXADDR HEXSIZE`.
    Dinero,
    /// valgrind's `--tool=lackey --trace-mem=yes`.
    Lackey,
    /// Pin's pinatrace.
    Pin,
    /// `LABEL HEXVALUE`, from the National University of Singapore's course.
    Cs4223,
    /// Dinero's or CS4223's. They differ only in what label 2 means.
    Labelled,
}

impl Format {
    /// Those that a user may ask for.
    pub const NAMED: [Format; 5] =
        [Format::Simsoc, Format::Dinero, Format::Lackey, Format::Pin, Format::Cs4223];

    pub fn name(self) -> &'static str {
        match self {
            Format::Simsoc => "simsoc",
            Format::Dinero => "dinero",
            Format::Lackey => "lackey",
            Format::Pin => "pin",
            Format::Cs4223 => "cs4223",
            Format::Labelled => "dinero or cs4223",
        }
    }

    /// What a line looks like, for a message.
    pub fn form(self) -> &'static str {
        match self {
            Format::Simsoc => "`CORE r|w HEXADDR`",
            Format::Dinero => "`LABEL HEXADDR`, with a label from 0 to 5 or of r, w, i, m, c, v",
            Format::Lackey => "`I|L|S|M HEXADDR,SIZE`",
            Format::Pin => "`HEXPC: R|W HEXADDR`",
            Format::Cs4223 | Format::Labelled => "`0|1|2 HEXVALUE`",
        }
    }

    /// What `2 VALUE` stands for.
    #[inline]
    pub(super) fn label_2(self, value: u64) -> Record {
        match self {
            Format::Dinero => Record::Fetch,
            Format::Cs4223 => Record::Compute(value),
            _ => Record::Label2,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TraceAccess {
    /// `None` in a file that holds one core's accesses and does not name the core.
    pub core: Option<CoreId>,
    pub write: bool,
    pub addr: u64,
    /// 1 in a format that gives no size.
    pub bytes: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Record {
    Access(TraceAccess),
    /// This read, and then a write of the same bytes.
    Modify(TraceAccess),
    Fetch,
    Compute(u64),
    Label2,
    /// A flush, an access of unknown kind, or the traced program's own output.
    Other,
    /// A comment or a header.
    Nothing,
}

impl Record {
    #[inline]
    pub fn access(write: bool, addr: u64, bytes: u16) -> Record {
        Record::Access(TraceAccess { core: None, write, addr, bytes })
    }

    /// A line of lackey's.
    #[inline]
    pub fn of_letter(letter: u8, addr: u64, bytes: u16) -> Option<Record> {
        match letter {
            b'I' => Some(Record::Fetch),
            b'L' | b'S' => Some(Record::access(letter == b'S', addr, bytes)),
            b'M' => Some(Record::Modify(TraceAccess { core: None, write: false, addr, bytes })),
            _ => None,
        }
    }
}

/// The lines that hold no data access, by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Skipped {
    pub fetches: u64,
    pub compute_records: u64,
    pub compute_cycles: u64,
    /// In a format that is not known, a fetch or computing.
    pub label_2: u64,
    pub other: u64,
}

impl Skipped {
    pub fn add(&mut self, more: &Skipped) {
        self.fetches += more.fetches;
        self.compute_records += more.compute_records;
        self.compute_cycles = self.compute_cycles.saturating_add(more.compute_cycles);
        self.label_2 += more.label_2;
        self.other += more.other;
    }
}
