//! A coherence protocol's table and the verdict on it, as text and as JSON.

pub mod check;
pub mod messages;
mod murphi;
pub mod show;

use serde_json::Value;
use simsoc_network::protocol::{MessageProtocol, Side};
use simsoc_report::{Chart, Diagram};
use simsoc_sim::protocol::Protocol;

use crate::error::{Error, Result, Status};

/// The size of an exported model, which a reader can change in its first lines.
const MURPHI_CACHES: usize = 3;

/// A protocol file of either kind.
pub enum Table {
    Atomic(Box<Protocol>),
    Messages(MessageProtocol),
}

/// A verdict, ready to give out.
pub struct Checked {
    pub status: Status,
    pub text: String,
    pub json: Value,
    /// A message-level counterexample, as SVG.
    pub chart: Option<String>,
}

impl Table {
    pub fn parse(file_name: &str, text: &str) -> Result<Table> {
        match MessageProtocol::recognises(text) {
            true => {
                MessageProtocol::parse(file_name, text).map(Table::Messages).map_err(Error::usage)
            }
            false => {
                Ok(Table::Atomic(Protocol::parse(file_name, text).map_err(Error::usage)?.into()))
            }
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Table::Atomic(protocol) => protocol.name(),
            Table::Messages(protocol) => protocol.name(),
        }
    }

    pub fn description(&self) -> &str {
        match self {
            Table::Atomic(protocol) => protocol.description(),
            Table::Messages(protocol) => protocol.description(),
        }
    }

    /// As JSON has it.
    pub fn kind(&self) -> &'static str {
        match self {
            Table::Atomic(_) => "atomic",
            Table::Messages(_) => "messages",
        }
    }

    pub fn cache_states(&self) -> Vec<&str> {
        match self {
            Table::Atomic(protocol) => {
                protocol.states().map(|it| protocol.state_name(it)).collect()
            }
            Table::Messages(protocol) => {
                protocol.rows(Side::Cache).iter().map(|it| &*it.name).collect()
            }
        }
    }

    pub fn text(&self) -> String {
        match self {
            Table::Atomic(protocol) => show::text(protocol),
            Table::Messages(protocol) => messages::show::text(protocol),
        }
    }

    pub fn json(&self) -> Value {
        let mut json = match self {
            Table::Atomic(protocol) => show::json(protocol),
            Table::Messages(protocol) => messages::show::json(protocol),
        };
        json["kind"] = self.kind().into();
        json
    }

    pub fn diagram(&self) -> Diagram<'_> {
        match self {
            Table::Atomic(protocol) => Diagram::new(protocol),
            Table::Messages(protocol) => Diagram::of_messages(protocol),
        }
    }

    pub fn murphi(&self) -> String {
        match self {
            Table::Atomic(protocol) => murphi::model(protocol, MURPHI_CACHES),
            Table::Messages(protocol) => protocol.murphi(MURPHI_CACHES),
        }
    }

    /// `argument` is how a command line names the protocol.
    pub fn check(&self, argument: &str) -> Checked {
        let status = |is_refuted| if is_refuted { Status::CHECK_FAILED } else { Status::SUCCESS };
        match self {
            Table::Atomic(protocol) => {
                let verdict = protocol.check();
                Checked {
                    status: status(verdict.counterexample.is_some()),
                    text: check::text(protocol, &verdict, argument),
                    json: check::json(protocol, &verdict),
                    chart: None,
                }
            }
            Table::Messages(protocol) => {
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
    }
}
