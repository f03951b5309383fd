//! The playground's moves, as text: the accesses of `replay --accesses`, and deliveries.

use std::fmt;

use simsoc_driver::error::{Error, Result};
use simsoc_sim::protocol::Access;

/// Delivers the oldest message until there is none.
pub const DELIVER_ALL: &str = "*";
/// The home takes the line back, to write it.
pub const RECALL: &str = "Recall";

const MOST_CACHES: u16 = 8;
const MOST_MOVES: usize = 500;

/// A move that a protocol may have no use for.
pub enum Wish<'a> {
    Access(Access),
    /// One of the constants, or a message such as `GetS:P0>home`.
    Word(&'a str),
}

impl fmt::Display for Wish<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Wish::Access(access) => access.fmt(f),
            Wish::Word(word) => f.write_str(word),
        }
    }
}

impl Wish<'_> {
    pub fn access(&self) -> Option<&Access> {
        match self {
            Wish::Access(access) => Some(access),
            Wish::Word(_) => None,
        }
    }
}

/// The moves, and the number of caches: `caches`, or more if they name more.
pub fn parse(text: &str, caches: u16) -> Result<(Vec<Wish<'_>>, u16)> {
    let is_word = |word: &&str| [DELIVER_ALL, RECALL].contains(word) || word.contains('>');
    let mut wishes = Vec::new();
    let words: Vec<_> = text.split_whitespace().collect();
    for group in words.chunk_by(|one, next| !is_word(one) && !is_word(next)) {
        match group {
            [word] if is_word(word) => wishes.push(Wish::Word(word)),
            _ => {
                let accesses = Access::parse_all(&group.join(" ")).map_err(Error::usage)?;
                wishes.extend(accesses.into_iter().map(Wish::Access));
            }
        }
    }
    let accesses: Vec<_> = wishes.iter().filter_map(Wish::access).collect();
    let named = accesses.iter().filter_map(|access| access.core);
    let caches = named.fold(caches.max(1), |caches, core| caches.max(core.0.saturating_add(1)));
    if caches > MOST_CACHES || wishes.len() > MOST_MOVES {
        return Err(Error::usage(format!(
            "the playground has at most {MOST_CACHES} caches and {MOST_MOVES} moves"
        )));
    } else if accesses.iter().any(|access| access.location != accesses[0].location) {
        return Err(Error::usage("the playground has one word: for more, use `simsoc replay`"));
    }
    Ok((wishes, caches))
}
