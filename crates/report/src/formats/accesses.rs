//! The cores' accesses to memory, as `replay` reads them.

use std::io::{self, Write};

use simsoc_analysis::{AccessFinder, DataAccess};
use simsoc_sim::{Detail, Event};

use super::{TraceWriter, Traced};
use crate::report::Report;

pub(super) struct AccessTrace {
    run: Traced,
    finder: AccessFinder,
}

impl AccessTrace {
    pub fn new(run: Traced) -> AccessTrace {
        AccessTrace { run, finder: AccessFinder::default() }
    }
}

impl TraceWriter for AccessTrace {
    fn detail(&self) -> Detail {
        Detail::Everything
    }

    fn start(&mut self, _: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    fn event(&mut self, event: &Event<'_>, out: &mut dyn Write) -> io::Result<()> {
        let Some(DataAccess { addr, write }) = self.finder.find(event) else { return Ok(()) };
        let could_be_cached =
            !DataAccess::is_to_device(addr) && u32::from(event.core.0) < self.run.config.cores;
        if could_be_cached && self.run.wants_event(event) && self.run.wants_word(addr) {
            writeln!(out, "{} {} {:08x}", event.core, if write { 'w' } else { 'r' }, addr.0)?;
        }
        Ok(())
    }

    fn finish(&mut self, _: &Report, _: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}
