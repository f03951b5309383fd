//! `protocol check`.

use simsoc_driver::error::Result;
use simsoc_driver::options::read_protocol;
use simsoc_driver::protocol::{check, messages};
use simsoc_sim::protocol::Access;

use super::{Tone, Verdict};
use crate::builder::Builder;
use crate::documents::Overlay;
use crate::playground;
use crate::project::PageTexts;

pub fn check(builder: &Builder, name: &str, files: &PageTexts) -> Result<Verdict> {
    let overlay = Overlay::new(&builder.documents, files);
    let protocol = builder.with_table(name, &overlay, read_protocol)?;
    let (text, moves, is_whole) = if let Some(tables) = protocol.messages() {
        let verdict = tables.check();
        let moves = verdict.counterexample.as_ref().map(|found| playground::spell(tables, found));
        (messages::check::text(tables, &verdict), moves, verdict.gave_up.is_none())
    } else {
        let verdict = protocol.check();
        let found = verdict.counterexample.as_ref();
        let story = found.map(|found| [&found.accesses[..], &found.consequence].concat());
        (check::text(&protocol, &verdict, name), story.as_deref().map(Access::join), true)
    };
    let tone = match (&moves, is_whole) {
        (Some(_), _) => Tone::Failed,
        (None, true) => Tone::Passed,
        (None, false) => Tone::Open,
    };
    Ok(Verdict { moves, ..Verdict::new(tone, &text) })
}
