//! `simsoc protocol show`: a protocol's table and state diagram.

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use simsoc_report::Diagram;
use simsoc_sim::coherence::{State, Trigger};
use simsoc_sim::protocol::{Protocol, trigger_name};

use super::columns;
use crate::error::{Result, Status};
use crate::files::{Files, Output};
use crate::options::NamedFile;
use crate::terminal::{self, BOLD};

/// Print a protocol's table, and write its state diagram
#[derive(clap::Args)]
pub struct Args {
    /// A bundled protocol, or a table of your own
    #[arg(value_name = "NAME|FILE")]
    protocol: String,

    /// Write the state diagram as SVG (- for standard output)
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,

    /// Write the state diagram for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,

    /// Write the protocol's own file, to start a new one from
    #[arg(long, value_name = "FILE")]
    toml: Option<PathBuf>,

    /// Write the table as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        let mut files = Files::default();
        let file = NamedFile::protocol(&self.protocol, &mut files)?;
        let protocol = file.parse_protocol()?;
        let svg = files.optional_output(self.svg.as_deref())?;
        let dot = files.optional_output(self.dot.as_deref())?;
        let toml = files.optional_output(self.toml.as_deref())?;
        let json = files.optional_output(self.json.as_deref())?;

        let diagram = Diagram::new(&protocol);
        for (output, text) in [(&svg, diagram.svg()), (&dot, diagram.dot()), (&toml, file.text)] {
            output.as_ref().map(|output| output.write(text.as_bytes())).transpose()?;
        }
        json.as_ref().map(|output| output.write_json(&as_json(&protocol))).transpose()?;
        if ![svg, dot, toml, json].iter().flatten().any(Output::is_stdout) {
            terminal::print(&as_text(&protocol))?;
        }
        Ok(Status::SUCCESS)
    }
}

fn as_text(protocol: &Protocol) -> String {
    let mut text = format!("{BOLD}{}{BOLD:#}", protocol.name());
    if !protocol.description().is_empty() {
        text += &format!(": {}", protocol.description());
    }
    text += "\n";
    let described =
        protocol.states().filter(|&state| !protocol.state_description(state).is_empty());
    let width = protocol.states().map(|state| protocol.state_name(state).len()).max().unwrap_or(0);
    for state in described {
        let (name, description) = (protocol.state_name(state), protocol.state_description(state));
        text += &format!("  {name:width$}  {description}\n");
    }
    let (snooped, own): (Vec<Trigger>, _) =
        protocol.triggers().iter().partition(|trigger| matches!(trigger, Trigger::Snoop(_)));
    text += &format!("\n{BOLD}The core's own accesses{BOLD:#}\n{}", grid(protocol, &own));
    if !snooped.is_empty() {
        text +=
            &format!("\n{BOLD}Other caches' transactions{BOLD:#}\n{}", grid(protocol, &snooped));
    }
    text
}

fn grid(protocol: &Protocol, triggers: &[Trigger]) -> String {
    let heading = ["State"].into_iter().chain(triggers.iter().copied().map(trigger_name));
    let row = |state| {
        let cells = triggers.iter().map(move |&trigger| cell(protocol, state, trigger));
        let cells = cells.map(|text| text.unwrap_or_else(|| "-".into()));
        [protocol.state_name(state).to_owned()].into_iter().chain(cells).collect()
    };
    columns(heading.map(String::from).collect(), protocol.states().map(row).collect())
}

fn cell(protocol: &Protocol, state: State, trigger: Trigger) -> Option<String> {
    protocol.entry(state, trigger).map(|entry| entry.text(protocol))
}

fn as_json(protocol: &Protocol) -> Value {
    let describe = |state| {
        let entries = protocol.triggers().iter().filter_map(|&trigger| {
            Some((trigger_name(trigger).to_owned(), cell(protocol, state, trigger)?.into()))
        });
        json!({
            "name": protocol.state_name(state),
            "description": protocol.state_description(state),
            "dirty": protocol.rules().of(state).write_back,
            "entries": entries.collect::<Map<String, Value>>(),
        })
    };
    json!({
        "schema": 1,
        "name": protocol.name(),
        "description": protocol.description(),
        "states": protocol.states().map(describe).collect::<Vec<_>>(),
    })
}
