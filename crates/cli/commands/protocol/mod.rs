//! `simsoc protocol`: lists, shows and checks coherence protocols.

mod check;
mod show;

use std::path::PathBuf;

use comfy_table::{Table, presets};
use serde_json::{Value, json};
use simsoc_sim::protocol::Protocol;

use crate::bundled;
use crate::error::{Error, Result, Status};
use crate::files::{Files, Output};
use crate::terminal::{self, BOLD};

/// List the coherence protocols, show one's table and diagram, or prove one correct
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the bundled protocols
    List {
        /// Write the list as JSON too (- for standard output)
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
    },
    Show(show::Args),
    Check(check::Args),
}

impl Args {
    pub fn execute(self) -> Result<Status> {
        match self.action {
            Action::List { json } => list(Files::default().optional_output(json.as_deref())?),
            Action::Show(args) => args.execute(),
            Action::Check(args) => args.execute(),
        }
    }
}

fn list(output: Option<Output>) -> Result<Status> {
    let bundled = bundled::protocols();
    let width = bundled.iter().map(|file| file.name.len()).max().unwrap_or(0);
    let (mut text, mut items) = (String::new(), Vec::new());
    for file in bundled {
        let protocol = Protocol::parse(file.name, file.text).map_err(Error::usage)?;
        let (name, description) = (protocol.name(), protocol.description());
        let states: Vec<_> = protocol.states().map(|state| protocol.state_name(state)).collect();
        text += &format!("{BOLD}{name:width$}{BOLD:#}  {description}\n");
        items.push(json!({ "name": name, "description": description, "states": states }));
    }
    publish(&text, output, &json!({ "schema": 1, "protocols": items }))?;
    Ok(Status::SUCCESS)
}

/// Writes the JSON if it was asked for, and the text unless the JSON took its place.
pub(super) fn publish(text: &str, output: Option<Output>, json: &Value) -> Result<()> {
    if let Some(output) = output {
        output.write_json(json)?;
        if output.is_stdout() {
            return Ok(());
        }
    }
    terminal::print(text)
}

/// Aligned columns under a heading.
pub(super) fn columns(heading: Vec<String>, rows: Vec<Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(heading).add_rows(rows);
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    let text = table.trim_fmt();
    let (heading, body) = text.split_once('\n').unwrap_or((&text, ""));
    format!("{BOLD}{heading}{BOLD:#}\n{body}\n")
}
