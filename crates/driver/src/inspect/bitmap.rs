//! MARS's Bitmap Display, which shows each word of an array as a block of one colour.

use std::io::Write;

use flate2::write::ZlibEncoder;
use flate2::{Compression, Crc};
use simsoc_asm::Image;
use simsoc_sim::{Addr, CoreId, Machine};

use super::addresses;

const LONGEST_SIDE: u32 = 4096;
/// The bases that MARS offers, by its names for them.
const BASES: [(&str, u32); 7] = [
    ("global", 0x1000_0000),
    ("$gp", 0x1000_8000),
    ("gp", 0x1000_8000),
    ("static", 0x1001_0000),
    ("heap", 0x1004_0000),
    ("memory map", 0xffff_0000),
    ("mmio", 0xffff_0000),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bitmap {
    pub base: u32,
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// The pixels that one word covers.
    pub unit: [u32; 2],
}

/// Settings as a user writes them.
#[derive(Default)]
pub struct BitmapOptions<'a> {
    pub base: Option<&'a str>,
    pub size: Option<&'a str>,
    pub unit: Option<&'a str>,
}

impl Bitmap {
    const MARS_DEFAULT: Bitmap = Bitmap { base: 0x1001_0000, size: [512, 256], unit: [1, 1] };

    /// What `options` leave open is as the program's comments say, or else as MARS starts.
    pub fn new(options: &BitmapOptions, image: &Image) -> Result<Bitmap, String> {
        let stated = Bitmap::stated_in(image).unwrap_or(Bitmap::MARS_DEFAULT);
        let bitmap = Bitmap {
            base: options.base.map_or(Ok(stated.base), |text| base(text, image))?,
            size: options.size.map_or(Ok(stated.size), pair)?,
            unit: options.unit.map_or(Ok(stated.unit), pair)?,
        };
        let ([columns, rows], base) = (bitmap.words(), bitmap.base);
        if !base.is_multiple_of(4) {
            Err(format!("the base, {base:#010x}, is not a multiple of 4"))
        } else if columns == 0 || rows == 0 {
            Err("a unit is larger than the display".into())
        } else {
            Ok(bitmap)
        }
    }

    /// The settings that comments give in MARS's words, such as `# Unit width in pixels: 8`.
    pub fn stated_in(image: &Image) -> Option<Bitmap> {
        let lines = image.files.iter().flat_map(|file| file.text().lines());
        let comments = lines.filter_map(|line| Some(line.split_once('#')?.1.to_lowercase()));
        let comments: Vec<_> = comments
            .filter(|text| ["unit ", "display ", "base "].iter().any(|word| text.contains(word)))
            .collect();
        let after = |name: &'static str| {
            comments.iter().filter_map(move |text| Some(text.split_once(name)?.1))
        };
        let side = |name, index: usize| {
            after(name).find_map(|rest| {
                // Only `... in pixels: 8` and `... and height: 512 x 256`, not prose about them.
                let (between, numbers) = rest.split_at(rest.find(|c: char| c.is_ascii_digit())?);
                let mut words = between.split(|c: char| !c.is_alphabetic());
                let is_setting = words.all(|word| FILLERS.contains(&word));
                let numbers =
                    numbers.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse().ok());
                let index = if between.contains("height") {
                    index
                } else if index == 1 && name.ends_with("width") {
                    return None;
                } else {
                    0
                };
                numbers
                    .take(index + 1)
                    .last()
                    .filter(|side| is_setting && (1..=LONGEST_SIDE).contains(side))
            })
        };
        let sides = |width, height| [side(width, 0), side(height, 0).or(side(width, 1))];
        let (size, unit) =
            (sides("display width", "display height"), sides("unit width", "unit height"));
        let base = after("base address").find_map(|rest| {
            let digits = rest.split_once("0x").and_then(|(_, digits)| digits.get(..8));
            let named =
                || BASES.iter().find(|(name, _)| rest.contains(name)).map(|&(_, base)| base);
            digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()).or_else(named)
        });
        let usual = Bitmap::MARS_DEFAULT;
        (size != [None; 2] || unit != [None; 2]).then(|| Bitmap {
            base: base.unwrap_or(usual.base),
            size: [0, 1].map(|side| size[side].unwrap_or(usual.size[side])),
            unit: [0, 1].map(|side| unit[side].unwrap_or(usual.unit[side])),
        })
    }

    /// Columns and rows.
    pub fn words(&self) -> [u32; 2] {
        [0, 1].map(|side| self.size[side] / self.unit[side])
    }

    /// Each word's `0xRRGGBB`, row by row, as `core` would load it. Where there is no memory, black.
    pub fn colours(&self, machine: &Machine, core: CoreId) -> Vec<u32> {
        let [columns, rows] = self.words();
        let word = |index: u32| machine.peek(core, Addr(self.base.checked_add(4 * index)?));
        (0..columns * rows).map(|index| word(index).unwrap_or(0) & 0xff_ffff).collect()
    }

    pub fn png(&self, colours: &[u32]) -> Vec<u8> {
        const EIGHT_BIT_RGB: [u8; 5] = [8, 2, 0, 0, 0];
        let [width, height] = self.size.map(|side| side as usize);
        let [across, down] = self.unit.map(|side| side as usize);
        let mut rows = colours.chunks(self.words()[0] as usize);
        let (mut pixels, mut line) =
            (ZlibEncoder::new(Vec::new(), Compression::fast()), Vec::new());
        for y in 0..height {
            if y % down == 0 {
                // The first byte says that the line is not filtered.
                line = vec![0];
                for colour in rows.next().unwrap_or_default() {
                    (0..across).for_each(|_| line.extend_from_slice(&colour.to_be_bytes()[1..]));
                }
                line.resize(1 + 3 * width, 0);
            }
            pixels.write_all(&line).expect("a vector takes all");
        }
        let header = [self.size.map(u32::to_be_bytes).as_flattened(), &EIGHT_BIT_RGB].concat();
        let pixels = pixels.finish().expect("a vector takes all");
        let mut png = b"\x89PNG\r\n\x1a\n".to_vec();
        for (kind, data) in [(b"IHDR", header), (b"IDAT", pixels), (b"IEND", Vec::new())] {
            let mut check = Crc::new();
            check.update(kind);
            check.update(&data);
            png.extend(
                [&(data.len() as u32).to_be_bytes(), kind, &data[..], &check.sum().to_be_bytes()]
                    .concat(),
            );
        }
        png
    }
}

/// What may stand between a setting's name and its value.
const FILLERS: [&str; 12] =
    ["", "in", "pixels", "pixel", "px", "and", "x", "height", "to", "is", "of", "unit"];

impl std::fmt::Display for Bitmap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Bitmap { base, size: [width, height], unit: [across, down] } = self;
        write!(f, "{width}x{height} pixels in units of {across}x{down}, from {base:#010x}")
    }
}

/// A label of the program wins over one of MARS's names.
fn base(text: &str, image: &Image) -> Result<u32, String> {
    let named = BASES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
    addresses(text, image)
        .map(|bytes| *bytes.start())
        .or_else(|why| named.map(|&(_, base)| base).ok_or(why))
}

/// `512x256`, or `8` for a square.
fn pair(text: &str) -> Result<[u32; 2], String> {
    let (width, height) = text.split_once(['x', 'X', '×']).unwrap_or((text, text));
    match [width, height].map(|side| side.trim().parse()) {
        [Ok(width @ 1..=LONGEST_SIDE), Ok(height @ 1..=LONGEST_SIDE)] => Ok([width, height]),
        _ => Err(format!("`{text}` is no size; write WIDTHxHEIGHT, each from 1 to {LONGEST_SIDE}")),
    }
}
