//! Text files as editors save them.

/// What Windows-1252 puts at 0x80 to 0x9f, where Latin-1 has only control codes.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

/// How the characters of a decoded text turn back into bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    SingleByte,
}

impl Encoding {
    pub(crate) fn push(self, character: char, bytes: &mut Vec<u8>) {
        let single = || match WINDOWS_1252.iter().position(|&known| known == character) {
            Some(index) => Some(0x80 + index as u8),
            None => u8::try_from(character).ok(),
        };
        match (self == Encoding::SingleByte).then(single).flatten() {
            Some(byte) => bytes.push(byte),
            None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
}

/// A file's text, from UTF-8, UTF-16 or Latin-1, with no byte-order mark and `\n` for line ends.
pub fn decode_text(bytes: &[u8]) -> String {
    decode(bytes).0
}

pub(crate) fn decode(bytes: &[u8]) -> (String, Encoding) {
    let (text, encoding) = match bytes {
        [0xff, 0xfe, rest @ ..] => (utf16(rest, u16::from_le_bytes), Encoding::Utf8),
        [0xfe, 0xff, rest @ ..] => (utf16(rest, u16::from_be_bytes), Encoding::Utf8),
        [1..0x80, 0, 1..0x80, 0, ..] => (utf16(bytes, u16::from_le_bytes), Encoding::Utf8),
        [0, 1..0x80, 0, 1..0x80, ..] => (utf16(bytes, u16::from_be_bytes), Encoding::Utf8),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => match str::from_utf8(rest) {
            Ok(text) => (text.to_owned(), Encoding::Utf8),
            Err(_) => (rest.iter().copied().map(single_byte).collect(), Encoding::SingleByte),
        },
    };
    let unix =
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text };
    (unix, encoding)
}

fn single_byte(byte: u8) -> char {
    match byte {
        0x80..0xa0 => WINDOWS_1252[usize::from(byte - 0x80)],
        _ => byte.into(),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// `text` with nothing that a terminal would act on, and as many characters.
pub(crate) fn printable(text: &str) -> String {
    let unsafe_on_terminal = |c: char| {
        c.is_control() && c != '\t'
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| if unsafe_on_terminal(c) { char::REPLACEMENT_CHARACTER } else { c })
        .collect()
}
