//! The options that show what a program holds in its registers and memory.

use std::path::{Path, PathBuf};

use serde::Serialize;
use simsoc_asm::{Endian, Image};
use simsoc_driver::error::{Error, Result, every};
use simsoc_driver::inspect::{Bitmap, BitmapOptions, DumpFormat, Registers, Selection, Words};
use simsoc_driver::text::paragraphs;
use simsoc_sim::{CoreId, Machine};

use crate::outputs::{Output, Outputs};
use crate::terminal;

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

    /// Save MARS's Bitmap Display as a PNG. Its settings default to those in the program's comments
    #[arg(long, value_name = "FILE")]
    bitmap: Option<PathBuf>,

    /// The display's first word: an address, a label, or global, gp, static, heap or mmio [default: static]
    #[arg(long, value_name = "WHERE", requires = "bitmap")]
    bitmap_base: Option<String>,

    /// The display's size in pixels [default: 512x256]
    #[arg(long, value_name = "WxH", requires = "bitmap")]
    bitmap_size: Option<String>,

    /// The pixels that one word covers, such as 8x8 or 8 [default: 1]
    #[arg(long, value_name = "WxH", requires = "bitmap")]
    bitmap_unit: Option<String>,
}

pub struct Inspection {
    registers: bool,
    memory: Vec<Selection>,
    dumps: Dumps,
    bitmap: Option<(Bitmap, Output)>,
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
        let [base, size, unit] =
            [&self.bitmap_base, &self.bitmap_size, &self.bitmap_unit].map(Option::as_deref);
        let bitmap = outputs.optional_output(self.bitmap.as_deref())?.map(|output| {
            let bitmap = Bitmap::new(&BitmapOptions { base, size, unit }, image);
            Ok((bitmap.map_err(|why| Error::usage(format!("--bitmap: {why}")))?, output))
        });
        Ok(Inspection {
            bitmap: bitmap.transpose()?,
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

    /// The line of the report that says how the bitmap was read.
    pub fn note(&self) -> String {
        self.bitmap.iter().map(|(bitmap, _)| format!("The bitmap is {bitmap}.\n")).collect()
    }

    pub fn write_files(&self, machine: &Machine) -> Result<()> {
        let picture = self.bitmap.iter().map(|(bitmap, output)| {
            let colours = bitmap.colours(machine, CoreId(0));
            if colours.iter().all(|&colour| colour == 0) {
                terminal::eprint(&format!(
                    "warning: the bitmap is all black: {bitmap}. Is --bitmap-base right?\n"
                ));
            }
            output.write(&bitmap.png(&colours))
        });
        every(picture.chain([self.dumps.write(|place| place.in_machine(machine))]))
    }
}

impl FinalState {
    pub fn text(&self) -> String {
        let registers = self.registers.iter().map(Registers::text);
        paragraphs(registers.chain(self.memory_words.iter().map(Words::text)))
    }
}
