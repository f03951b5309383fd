//! The notation of exercises and counterexamples, such as `R0 W1:y=5 E0`.

use std::fmt;

use simsoc_base::units::{CoreId, MAX_CORES};
use simsoc_network::table_file::{is_name, quote};

/// The line that an access means when it names none.
const DEFAULT_NAME: &str = "x";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    pub operation: Operation,
    /// `None` is the memory controller, which acts for `ll`, `sc` and atomics.
    pub core: Option<CoreId>,
    /// Whether the shared signal is asserted even with no sharer.
    pub force_shared: bool,
    pub location: Location,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Read,
    /// With no value, one that has not been written before.
    Write(Option<u32>),
    Evict,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Location {
    Address(u32),
    /// Each name is the start of a line of its own.
    Named {
        name: String,
        offset: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("access {number}, `{text}`: {cause}")]
pub struct AccessError {
    /// Counted from 1.
    pub number: usize,
    pub text: String,
    pub cause: String,
}

impl Location {
    pub(super) fn unnamed(offset: u32) -> Location {
        Location::Named { name: DEFAULT_NAME.into(), offset }
    }
}

impl Access {
    /// Reads accesses that have spaces, commas or semicolons between them.
    pub fn parse_all(text: &str) -> Result<Vec<Access>, AccessError> {
        let words = text.split(|c: char| c.is_whitespace() || c == ',' || c == ';');
        let parse = |(word, number)| {
            Access::parse(word).map_err(|cause| AccessError { number, text: quote(word), cause })
        };
        words.filter(|word| !word.is_empty()).zip(1..).map(parse).collect()
    }

    /// The text that [`Access::parse_all`] reads.
    pub fn join(accesses: &[Access]) -> String {
        accesses.iter().map(Access::to_string).collect::<Vec<_>>().join(" ")
    }

    fn parse(word: &str) -> Result<Access, String> {
        const FORM: &str = "expected R, W or E and a core's number, as in R0, W1:y=5 or E0";
        let (word, value) = word.split_once('=').map_or((word, None), |(w, v)| (w, Some(v)));
        let bracketed = word.strip_suffix(')').and_then(|word| word.split_once('('));
        let (head, location) = match bracketed.or_else(|| word.split_once(':')) {
            Some((head, place)) => (head, location(place)?),
            None => (word, Location::unnamed(0)),
        };
        let (head, force_shared) =
            head.strip_suffix('*').map_or((head, false), |head| (head, true));
        let (letter, who) = head.split_at_checked(1).ok_or(FORM)?;
        let operation = match (letter, value) {
            ("W" | "w", _) => Operation::Write(value.map(number).transpose()?),
            ("R" | "r", None) => Operation::Read,
            ("E" | "e", None) => Operation::Evict,
            ("R" | "r" | "E" | "e", Some(_)) => return Err("only a write takes a value".into()),
            _ => return Err(FORM.into()),
        };
        let core = match who {
            "M" | "m" if operation == Operation::Evict => {
                return Err("the memory controller has no cache to evict from".into());
            }
            "M" | "m" => None,
            _ if who.is_empty() || !who.bytes().all(|byte| byte.is_ascii_digit()) => {
                return Err(FORM.into());
            }
            _ => match who.parse::<u16>() {
                Ok(core) if usize::from(core) < MAX_CORES => Some(CoreId(core)),
                _ => return Err(format!("cores are numbered 0 to {}", MAX_CORES - 1)),
            },
        };
        Ok(Access { operation, core, force_shared, location })
    }
}

fn location(text: &str) -> Result<Location, String> {
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return number(text).map(Location::Address);
    }
    let (name, offset) = text.split_once('+').unwrap_or((text, "0"));
    if !is_name(name) {
        return Err("a place is an address such as 0x40, or a name such as y or y+4".into());
    }
    Ok(Location::Named { name: name.into(), offset: number(offset)? })
}

fn number(text: &str) -> Result<u32, String> {
    let parsed = match text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => text.parse(),
    };
    parsed.map_err(|_| format!("`{}` is not a 32-bit number, decimal or with 0x", quote(text)))
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.operation {
            Operation::Read => "R",
            Operation::Write(_) => "W",
            Operation::Evict => "E",
        })?;
        match self.core {
            Some(core) => write!(f, "{core}")?,
            None => f.write_str("M")?,
        }
        if self.force_shared {
            f.write_str("*")?;
        }
        match &self.location {
            Location::Address(address) => write!(f, ":{address:#x}")?,
            Location::Named { name, offset: 0 } if name == DEFAULT_NAME => {}
            Location::Named { name, offset: 0 } => write!(f, ":{name}")?,
            Location::Named { name, offset } => write!(f, ":{name}+{offset}")?,
        }
        match self.operation {
            Operation::Write(Some(value)) => write!(f, "={value}"),
            _ => Ok(()),
        }
    }
}
