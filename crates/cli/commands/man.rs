//! `simsoc man`: prints one man page for all subcommands.

use std::io;

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::terminal;
use simsoc_driver::error::{Error, Result, Status};

/// Print the man page
#[derive(clap::Args)]
pub struct Args {}

impl Args {
    pub fn execute(self, root: Command) -> Result<Status> {
        terminal::print(&page(root).map_err(Error::usage)?)?;
        Ok(Status::SUCCESS)
    }
}

fn page(root: Command) -> io::Result<String> {
    let mut root = root.disable_help_subcommand(true);
    root.build();
    let (man, mut page) = (Man::new(root.clone()), Vec::new());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    Roff::new().control("SH", ["DESCRIPTION"]).to_writer(&mut page)?;
    notes(&root).to_writer(&mut page)?;
    root.get_subcommands().try_for_each(|command| section(command, &mut page))?;
    Ok(String::from_utf8_lossy(&page).into())
}

/// A subcommand's man page, with its sections as subsections.
fn section(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|command| section(command, page));
    }
    let name = command.get_bin_name().unwrap_or(command.get_name()).to_uppercase();
    let about = command.get_about().map(|about| format!("{about}.")).unwrap_or_default();
    Roff::new().control("SH", [name.as_str()]).text([roman(about)]).to_writer(page)?;
    let (man, mut parts) = (Man::new(command.clone()), Vec::new());
    man.render_synopsis_section(&mut parts)?;
    man.render_options_section(&mut parts)?;
    page.extend(String::from_utf8_lossy(&parts).replace("\n.SH ", "\n.SS ").bytes());
    notes(command).to_writer(page)
}

/// The end of the command's help, with its line breaks.
fn notes(command: &Command) -> Roff {
    let mut roff = Roff::new();
    roff.control("PP", []).control("nf", []);
    for line in command.get_after_help().map(ToString::to_string).unwrap_or_default().lines() {
        roff.text([roman(line)]);
    }
    roff.control("fi", []);
    roff
}
