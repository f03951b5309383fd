//! A coherence protocol's table and the verdict on it, as text and as JSON.

pub mod check;
pub mod messages;
pub mod murphi;
pub mod show;

use serde_json::Value;
use simsoc_report::Chart;
use simsoc_sim::protocol::Protocol;

use crate::error::Status;

/// The verdict on a protocol of either kind, ready to give out.
pub struct Checked {
    pub status: Status,
    pub text: String,
    pub json: Value,
    /// A message-level counterexample, as SVG.
    pub chart: Option<String>,
}

impl Checked {
    /// `argument` is how a command line names the protocol.
    pub fn new(protocol: &Protocol, argument: &str) -> Checked {
        let status = |is_refuted| if is_refuted { Status::CHECK_FAILED } else { Status::SUCCESS };
        let Some(protocol) = protocol.messages() else {
            let verdict = protocol.check();
            return Checked {
                status: status(verdict.counterexample.is_some()),
                text: check::text(protocol, &verdict, argument),
                json: check::json(protocol, &verdict),
                chart: None,
            };
        };
        let verdict = protocol.check();
        let found = verdict.counterexample.as_ref();
        Checked {
            status: verdict.gave_up.map_or(status(found.is_some()), |_| Status::LIMIT),
            text: messages::check::text(protocol, &verdict),
            json: messages::check::json(protocol, &verdict),
            chart: found.map(|it| Chart::new(protocol, it.caches, &it.steps).svg()),
        }
    }
}
