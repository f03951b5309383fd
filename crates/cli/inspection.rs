//! The options that show what a program holds in its registers and memory.

use std::path::Path;

use serde::Serialize;
use simsoc_asm::{Endian, Image};
use simsoc_driver::error::{Error, Result, every};
use simsoc_driver::inspect::{DumpFormat, Registers, Selection, Words};
use simsoc_driver::text::paragraphs;
use simsoc_sim::Machine;

use crate::outputs::{Output, Outputs};

#[derive(clap::Args)]
pub struct DumpArgs {
    /// Write memory, such as .text or .data, as hex (for $readmemh), hex-bytes, bits, logisim or
    /// binary; may be repeated
    #[arg(long, num_args = 3, value_names = ["WHERE", "FORMAT", "FILE"])]
    dump: Vec<String>,
}

pub struct Dumps(Vec<(Selection, DumpFormat, Output)>, Endian);

impl DumpArgs {
    pub fn open(&self, image: &Image, outputs: &mut Outputs) -> Result<Dumps> {
        let open = |[place, format, file]: &[String; 3]| {
            let selection = Selection::new("--dump", place, image)?;
            let format = format.parse().map_err(|why| Error::usage(format!("--dump: {why}")))?;
            Ok((selection, format, outputs.output(Path::new(file))?))
        };
        Ok(Dumps(self.dump.as_chunks().0.iter().map(open).collect::<Result<_>>()?, image.endian))
    }
}

impl Dumps {
    pub fn write(&self, read: impl Fn(&Selection) -> Words) -> Result<()> {
        let Dumps(dumps, endian) = self;
        every(
            dumps.iter().map(|(place, format, to)| to.write(&format.write(&read(place), *endian))),
        )
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Registers and memory, when the run has ended")]
pub struct InspectionArgs {
    /// Print each core's registers
    #[arg(long)]
    registers: bool,

    /// Print these words, such as result,array:10,.data,0x10010000..0x10010040
    #[arg(long, value_name = "WHERE,...", value_delimiter = ',')]
    memory: Vec<String>,

    #[command(flatten)]
    dumps: DumpArgs,
}

pub struct Inspection {
    registers: bool,
    memory: Vec<Selection>,
    dumps: Dumps,
}

/// What joins the report's JSON.
#[derive(Serialize)]
pub struct FinalState {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    registers: Vec<Registers>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    memory_words: Vec<Words>,
}

impl InspectionArgs {
    pub fn open(&self, image: &Image, outputs: &mut Outputs) -> Result<Inspection> {
        let memory = self.memory.iter().map(|place| Selection::new("--memory", place, image));
        Ok(Inspection {
            registers: self.registers,
            memory: memory.collect::<Result<_>>()?,
            dumps: self.dumps.open(image, outputs)?,
        })
    }
}

impl Inspection {
    pub fn state(&self, machine: &Machine) -> FinalState {
        FinalState {
            registers: if self.registers { Registers::of_each_core(machine) } else { Vec::new() },
            memory_words: self.memory.iter().map(|place| place.in_machine(machine)).collect(),
        }
    }

    pub fn write_files(&self, machine: &Machine) -> Result<()> {
        self.dumps.write(|place| place.in_machine(machine))
    }
}

impl FinalState {
    pub fn text(&self) -> String {
        let registers = self.registers.iter().map(Registers::text);
        paragraphs(registers.chain(self.memory_words.iter().map(Words::text)))
    }
}
