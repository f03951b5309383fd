use rand::{Rng, SeedableRng};

use super::*;

type Seen = (Option<u16>, bool, u64);

/// Hands out a few bytes at a time, as a pipe may.
struct Trickle<'a>(&'a [u8], usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.1.min(buffer.len());
        self.0.read(&mut buffer[..length])
    }
}

fn drain(reader: &mut TraceReader<impl Read>) -> Result<Vec<Seen>, (u64, String)> {
    let mut seen = Vec::new();
    loop {
        match reader.next_access() {
            Ok(Some(access)) => seen.push((access.core.map(|c| c.0), access.write, access.addr)),
            Ok(None) => return Ok(seen),
            Err(error) => return Err((reader.line_number(), error.to_string())),
        }
    }
}

/// A byte at a time, the short cut never sees a whole line ahead, so this compares both parsers.
#[track_caller]
fn read_as(format: Format, text: &[u8]) -> (Result<Vec<Seen>, (u64, String)>, Skipped) {
    let [at_once, by_ones, by_sevens] = [usize::MAX, 1, 7].map(|step| {
        let mut reader = TraceReader::new(Trickle(text, step), format);
        (drain(&mut reader), reader.skipped)
    });
    assert_eq!([&by_ones, &by_sevens], [&at_once; 2], "{}", text.escape_ascii());
    at_once
}

#[track_caller]
fn read(text: impl AsRef<[u8]>) -> Result<Vec<Seen>, (u64, String)> {
    read_as(Format::Simsoc, text.as_ref()).0
}

#[test]
fn every_way_of_saving_a_trace_reads_the_same() {
    let forms: [&[u8]; 13] = [
        b"sep=;\ncore;op;addr\n0;r;10\n12;w;ffffffff\n3;r;a\n\x1a",
        "“0”\u{202f}r\u{2009}10\n12\u{3000}w\u{2007}ffffffff\n3 r a\u{200b}\n".as_bytes(),
        b"0 r 10\n12 w ffffffff\n3 r a\n",
        b"0 r 10\r\n12 w ffffffff\r\n3 r a",
        b"0 r 10\r12 w ffffffff\r3 r a\r",
        b"\xef\xbb\xbf0 R 0x10\n12 W 0XFFFFFFFF\n3 r 0x000000000000000A\n",
        b"core,op,address\n0,r,10\n12, w, ffffffff\n3,r,a,\n",
        b"\"Processor\";\"R/W\";\"Addr\"\n\"0\";\"r\";\"10\"\n12;w;ffffffff\n3;r;a\n",
        b"# caf\xe9\n\nP0 r 10 # first\n  p12\tw\tffffffff// next\n\n\ncpu3: r a\n",
        b"0\xa0r\xa010\n12\xc2\xa0w\xc2\xa0ffffffff\n3 r a\n",
        b"0 read 10\n12 WRITE ffffffff\n03 load a\n",
        b"0 r 10\n12 w ffffffff\n\xef\xbb\xbf3 r a\n",
        b"0 r 10 \n12 w ffffffff \n3 r a \n \n",
    ];
    let expected =
        vec![(Some(0), false, 0x10), (Some(12), true, 0xffff_ffff), (Some(3), false, 0xa)];
    for form in forms {
        assert_eq!(read(form), Ok(expected.clone()), "{}", form.escape_ascii());
    }
}

#[test]
fn a_file_for_one_core_needs_no_core_column() {
    let expected = Ok(vec![(None, false, 0x10), (None, true, 0x20)]);
    assert_eq!(read("op addr\nr 10\nW 0x20\n"), expected);
}

#[test]
fn a_spreadsheet_s_error_cell_is_no_comment() {
    for cell in ["#N/A", "#REF!", "#DIV/0!"] {
        let (line, cause) = read(format!("0,r,10\n{cell},w,20\n")).unwrap_err();
        assert!(line == 2 && cause.contains(cell) && cause.contains("the columns are"), "{cause}");
    }
}

#[test]
fn a_bad_line_is_named_with_its_number_and_cause() {
    let cases = [
        ("0 x 10", "`x` is not an operation"),
        ("0 r 1g", "`1g` is not a hexadecimal address"),
        ("0 r 0x", "not a hexadecimal address"),
        ("0 r 12345678901234567", "more than 64 bits"),
        ("256 r 10", "cores are 0 to 255"),
        ("99999999999999999999 r 10", "out of range"),
        ("-1 r 10", "not a core"),
        ("0 r", "expected `CORE r|w HEXADDR`"),
        ("0 r 10 4", "expected `CORE r|w HEXADDR`"),
        ("thread0 r a0", "`thread0` is not a core"),
        ("what is this", "`what` is not a core"),
        ("0 r \u{1b}[2J", "`\\u{1b}[2J`"),
    ];
    for (bad, cause) in cases {
        for (before, number) in [("", 1), ("# note\r\n\r\n0 r 1\r\n0 r 2\r\n", 5), ("0 r 1\r\r", 3)]
        {
            let (line, message) = read(format!("{before}{bad}\n0 r 10000000\n")).unwrap_err();
            assert!(line == number && message.contains(cause), "{bad}: {line}: {message}");
        }
    }
    assert_eq!(read("0 r 1\ncore op addr\n").unwrap_err().0, 2);
    assert_eq!(read("0 r 1\nr 2\n").unwrap_err().0, 2);
    assert_eq!(read("r 1\n0 r 2\n").unwrap_err().0, 2);
}

#[test]
fn an_endless_line_is_refused() {
    let (line, message) = drain(&mut TraceReader::new(io::repeat(0), Format::Simsoc)).unwrap_err();
    assert!(line == 1 && message.contains("longer than 64 KiB"));
}

#[test]
fn lines_are_counted_across_many_buffers() {
    let text: String = (0..30_000).map(|n| format!("{} w {n:x}\r\n", n % 64)).collect();
    let expected: Vec<Seen> = (0..30_000).map(|n| (Some((n % 64) as u16), true, n)).collect();
    assert_eq!(read(&text), Ok(expected));
    assert_eq!(read(text + "oops").unwrap_err().0, 30_001);
}

/// The same read, read and write in each format, among lines that hold no data access.
const FOREIGN: [(Finding, &str); 8] = [
    (Finding::Likely(Format::Dinero), "2 408ed4\n0 10\n0 7ffc1234abcd\n1 7ffc1234abcd\n2 408ed8\n"),
    (
        Finding::Likely(Format::Dinero),
        "2 408ed4 nop\n0 10 x\n0 7ffc1234abcd\n4 0\n1 7ffc1234abcd\n",
    ),
    (
        Finding::Certain(Format::Dinero),
        "i 400 4\nr 10 4\nr 7ffc1234abcd 8\nv 0 0\nw 7ffc1234abcd 8",
    ),
    (
        Finding::Likely(Format::Cs4223),
        "0 0x10\n2 0x1b\n0 0x7ffc1234abcd\n2 0x5\n1 0x7ffc1234abcd\n",
    ),
    (
        Finding::Certain(Format::Lackey),
        "I  0401ab70,3\n L 10,16\n M 7ffc1234abcd,8\nI  0401ab73,5\nI  0401ab78,5\n",
    ),
    (Finding::Certain(Format::Lackey), "==7== Lackey\n L 10,1\nHello\n M 7ffc1234abcd,8\n==7== \n"),
    (
        Finding::Certain(Format::Pin),
        "0x4005d3: R 0x10\n0x4005d7: R 0x7ffc1234abcd\n0x4005d7: W 0x7ffc1234abcd\n#eof\n",
    ),
    (
        Finding::Certain(Format::Pin),
        "#\n0x4005d3: R   0x10  4  0\n0x4005d7: R 0x7ffc1234abcd 8 0x1\n0x4005d7: W 0x7ffc1234abcd 8 0x2\n",
    ),
];

fn format_of(finding: Finding) -> Format {
    let (Finding::Certain(format) | Finding::Likely(format)) = finding else { panic!("no format") };
    format
}

#[test]
fn each_format_is_found_and_read_and_its_other_lines_are_counted() {
    let expected = [(false, 0x10), (false, 0x7ffc_1234_abcd), (true, 0x7ffc_1234_abcd)];
    let expected = Ok(expected.map(|(write, addr)| (None, write, addr)).to_vec());
    let by_hand =
        [[2, 0, 0], [1, 0, 1], [1, 0, 1], [0, 32, 0], [3, 0, 0], [0, 0, 1], [0; 3], [0; 3]];
    for ((finding, text), counts) in FOREIGN.into_iter().zip(by_hand) {
        for text in [text.to_owned(), format!("\u{feff}{}", text.replace('\n', "\r\n"))] {
            assert_eq!(detect(text.as_bytes()), Ok(finding), "{text}");
            let (accesses, skipped) = read_as(format_of(finding), text.as_bytes());
            assert_eq!(accesses, expected, "{text}");
            assert_eq!([skipped.fetches, skipped.compute_cycles, skipped.other], counts, "{text}");
        }
    }
}

#[test]
fn a_format_is_not_taken_for_its_neighbour() {
    for text in ["0: R 10", "C000: W 10", "L 10", "s 10", "0 1 1000\n1 0 2000", "op,addr\nr,1", ""]
    {
        assert_eq!(detect(text.as_bytes()), Ok(Finding::Certain(Format::Simsoc)), "{text}");
    }
    for text in ["0 10\n2 5", "0 0x10\n2 0x400000"] {
        assert_eq!(detect(text.as_bytes()), Ok(Finding::Ambiguous), "{text}");
    }
    assert_eq!(detect(b"0 10\n1 20"), Ok(Finding::Certain(Format::Labelled)));
    assert!(read_as(Format::Lackey, b" L 10,1\nHello\n").0.is_err());
    assert!(read_as(Format::Lackey, b"==7== Lackey\n L 1g,1\n").0.is_err());
    assert!(read_as(Format::Cs4223, b"3 0x10\n").0.is_err());
}

#[test]
fn damaged_traces_read_the_same_however_they_arrive() {
    let mut random = rand_pcg::Pcg32::seed_from_u64(1);
    let noise = b"0129afgxXrwPILMR: #/,\r\n\0\xc2\xa0\xef";
    let mut readable = 0;
    let mut traces = Vec::from(FOREIGN.map(|(finding, text)| (format_of(finding), text)));
    traces.push((Format::Simsoc, "0 r 10\nP13,W,0xa1663dc4\r\n2\tr\tffffffffffffffff\n63 w 0\n"));
    traces.push((Format::Simsoc, "3 w a1663dc4\n63 r 09afff10\n0 r 12345678\n"));
    traces.push((Format::Simsoc, "r 10\nW,0xa1663dc4\r\nw 0\nr 12345678\n"));
    for (format, trace) in traces.iter().cycle().take(5000) {
        let mut text = trace.repeat(2).into_bytes();
        for _ in 0..random.random_range(1..3) {
            let at = random.random_range(0..text.len());
            text[at] = noise[random.random_range(0..noise.len())];
        }
        readable += usize::from(read_as(*format, &text).0.is_ok());
    }
    assert!((100..4900).contains(&readable), "{readable}");
}

#[test]
fn no_byte_passes_for_a_digit_that_it_is_not() {
    for (byte, at) in (0..=255).flat_map(|byte| (0..9).map(move |at| (byte, at))) {
        let mut text = b"r 1\nr 09af5c3e7\nr 0123456789abcdef\n".to_vec();
        text[6 + at] = byte;
        // `read` compares the short cut with the plain parser.
        let found = read(&text).map(|accesses| accesses.get(1).map(|access| access.2));
        if byte.is_ascii_hexdigit() {
            let digits = str::from_utf8(&text[6..15]).unwrap();
            assert_eq!(found, Ok(u64::from_str_radix(digits, 16).ok()));
        }
    }
}
