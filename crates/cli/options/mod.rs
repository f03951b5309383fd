//! Groups of options that mean the same in every subcommand.

mod machine;
mod program;

pub use machine::{MachineOptions, NamedFile};
pub use program::{ProgramOptions, assemble, delay_slots, parse_define, read_source};

/// Reads a large count as people write it: `5000`, `5_000`, `5,000`, `5k`, `10M`, `2G` or `1e9`.
pub fn parse_count(text: &str) -> Result<u64, String> {
    let text = text.replace(['_', ','], "").to_ascii_lowercase();
    let (digits, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let zeros = match unit {
        "" => Some(0),
        "k" => Some(3),
        "m" => Some(6),
        "g" => Some(9),
        _ => unit.strip_prefix('e').and_then(|exponent| exponent.parse().ok()),
    };
    let count = || digits.parse::<u64>().ok()?.checked_mul(10u64.checked_pow(zeros?)?);
    count().ok_or_else(|| "expected a whole number, such as 5000, 10M or 1e9".into())
}
