//! Parts of memory, as a command line names them.

use std::ops::RangeInclusive;

use simsoc_asm::{Abi, Addresses, Image, Segment};

use crate::text::suggestion;

const AREAS: [&str; 4] = [".text", ".data", ".ktext", ".kdata"];

/// The bytes of a label, an address, an area such as `.data`, `FROM..TO` without its end, `FROM:N`
/// for N words, or MARS's `FIRST-LAST`, which includes the last word.
pub fn addresses(text: &str, image: &Image) -> Result<RangeInclusive<u32>, String> {
    let start = |word| named(word, image).map(|bytes| *bytes.start());
    let (first, last) = if let Some((from, to)) = text.split_once("..") {
        (start(from)?, start(to)?.checked_sub(1))
    } else if let Some((first, last)) = text.split_once('-') {
        (start(first)?, Some(start(last)? | 3))
    } else if let Some((from, words)) = text.split_once(':') {
        let words = number(words.trim()).ok_or(format!("`{words}` is not a number of words"))?;
        let first = start(from)?;
        let last = (u64::from(first) + 4 * u64::from(words)).checked_sub(1);
        let too_far = |_| format!("{text} goes past the last address");
        (first, last.map(u32::try_from).transpose().map_err(too_far)?)
    } else {
        return named(text, image);
    };
    let bytes = last.filter(|&last| first <= last).map(|last| first..=last);
    bytes.ok_or(format!("the range {text} is empty"))
}

fn number(word: &str) -> Option<u32> {
    match word.strip_prefix("0x").or_else(|| word.strip_prefix("0X")) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => word.parse().ok(),
    }
}

fn named(word: &str, image: &Image) -> Result<RangeInclusive<u32>, String> {
    let word = word.trim();
    if let Some(addr) = number(word) {
        Ok(addr..=addr)
    } else if let Some(symbol) = image.symbols.iter().find(|symbol| symbol.name == word) {
        Ok(symbol.addr..=symbol.addr.saturating_add(symbol.size.saturating_sub(1)))
    } else if AREAS.contains(&word) {
        area(word, image).ok_or(format!("the program has nothing in {word}"))
    } else {
        let labels = image.symbols.iter().map(|symbol| symbol.name.as_str());
        let hint = suggestion(word, labels.chain(AREAS));
        Err(format!("`{word}` is no address and no label of the program{hint}"))
    }
}

/// From the first byte that the program puts in an area to the last.
fn area(name: &str, image: &Image) -> Option<RangeInclusive<u32>> {
    let &Addresses { data, kernel_text, .. } = image.layout.addresses();
    let is_in = |segment: &&Segment| {
        segment.size > 0
            && segment.executable == name.ends_with("text")
            && (segment.base >= kernel_text) == name.starts_with(".k")
    };
    let segments: Vec<_> = image.segments.iter().filter(is_in).collect();
    let last = segments.last().map(|last| last.base.saturating_add(last.size - 1))?;
    // As in MARS, `.extern` data is left out, and word 0 is the one where `.data` starts.
    let is_usual_data = name == ".data" && image.abi == Abi::Mars && last >= data;
    Some(if is_usual_data { data } else { segments[0].base }..=last)
}
