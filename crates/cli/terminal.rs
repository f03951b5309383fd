//! Text for people. Colours reach only a terminal that wants them, and no write panics.

use std::io::Write;

use serde::Serialize;
use simsoc_driver::error::{Error, Result, Status, every};
use simsoc_driver::text::ERROR;

use crate::outputs::Output;

/// Writes to standard output.
pub fn print(text: &str) -> Result<()> {
    let mut stdout = anstream::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).map_err(Error::stdout)
}

/// Writes to standard error, where a failure has nowhere to be reported.
pub fn eprint(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// Writes to standard output, or to standard error if one of `outputs` has taken that.
pub fn print_beside<'a>(
    text: &str,
    outputs: impl IntoIterator<Item = &'a Option<Output>>,
) -> Result<()> {
    if outputs.into_iter().flatten().any(Output::is_stdout) {
        eprint(text);
        return Ok(());
    }
    print(text)
}

/// Writes the JSON if it was asked for, and the text unless the JSON took its place.
pub fn publish(text: &str, output: Option<Output>, json: &impl Serialize) -> Result<()> {
    match output {
        None => print(text),
        Some(output) if output.is_stdout() => output.write_json(json),
        Some(output) => every([output.write_json(json), print(text)]),
    }
}

/// Prints the error, and gives the status to exit with.
pub fn report(error: Error) -> Status {
    match error {
        Error::Usage(_) => eprint(&format!("{ERROR}error:{ERROR:#} {}\n", error.plain_text())),
        Error::Rendered(text) => eprint(&format!("{}\n", text.trim_end())),
        Error::ClosedPipe => return Status::CLOSED_PIPE,
    }
    Status::USAGE
}
