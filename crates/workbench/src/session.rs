//! A page's run, and what has been worked out from it.

use serde::Serialize;
use simsoc_driver::checks::Checks;

use crate::journal::Action;
use crate::moves::{Order, Unfinished};
use crate::refusal::Result;
use crate::reporter::{self, ReportProgress, Reporter};
use crate::run::Run;
use crate::views::{self, Explained, Look, View};

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Moved {
    arrived: bool,
    why: Option<String>,
    view: View,
}

pub struct Session {
    pub run: Run,
    checks: Checks,
    /// Its text has changed since it began, so the run's analyses have old line numbers.
    has_new_text: bool,
    notes: Notes,
}

/// All of it is void once the run or its text has been changed.
#[derive(Default)]
struct Notes {
    explained: Option<Explained>,
    unfinished: Option<Unfinished>,
    reporter: Option<Reporter>,
    /// Repeats the run when its own analyses cannot say how it ended.
    judge: Option<Reporter>,
}

impl Session {
    pub fn new(run: Run, checks: Checks) -> Session {
        Session { run, checks, has_new_text: false, notes: Notes::default() }
    }

    /// Stays where it is, but with the source of `newer`, which must be like its own run.
    pub fn with_text_of(self, newer: Run) -> Session {
        let has_new_text = self.has_new_text || self.run.setup.image != newer.setup.image;
        let Run { setup, options, documents, .. } = newer;
        let run = Run { setup, options, documents, ..self.run };
        Session { has_new_text, ..Session::new(run, self.checks) }
    }

    pub fn view(&mut self, look: &Look, is_still: bool) -> View {
        let Session { run, notes, .. } = self;
        let judged = notes.judge.as_ref().and_then(Reporter::final_report);
        views::view(run, look, is_still, judged, &mut notes.explained)
    }

    pub fn travel(&mut self, order: &Order, look: Look) -> Result<Moved> {
        let Session { run, notes, checks, has_new_text } = self;
        let mut progress = order.carry_out(run, look.core(run)?, &mut notes.unfinished)?;
        if run.timeline.stop().is_some() && (*checks != Checks::default() || *has_new_text) {
            progress.arrived &= reporter::follow(&mut notes.judge, run, *checks, false)?.is_there();
        }
        let look = Look { core: progress.core.map_or(look.core, |core| core.0), ..look };
        let view = self.view(&look, progress.arrived);
        Ok(Moved { arrived: progress.arrived, why: progress.why, view })
    }

    pub fn act(&mut self, action: Action) -> Result<()> {
        if self.run.intervene(action)? {
            self.notes = Notes::default();
        }
        Ok(())
    }

    pub fn report(&mut self, html: bool) -> Result<ReportProgress> {
        let Session { run, notes, checks, .. } = self;
        Ok(reporter::follow(&mut notes.reporter, run, *checks, html)?.progress(run))
    }
}
