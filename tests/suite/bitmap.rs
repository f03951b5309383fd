//! The Bitmap Display, as `run` saves it.

use std::collections::HashSet;
use std::io::Read;

use crate::support::{Finished, run_source, simsoc};

/// Red in the first word, and green in the fifth.
const DRAWS: &str = "li $t0, 0x7fff0000\n sw $t0, 0($gp)\n li $t0, 0xff00\n sw $t0, 16($gp)\n";

/// The rows of a PNG with one chunk of unfiltered RGB data.
fn pixels(run: &Finished) -> Vec<Vec<u32>> {
    let png = std::fs::read(run.path("a.png")).unwrap();
    // Every PNG ends in this checksum.
    assert!(png.starts_with(b"\x89PNG\r\n\x1a\n") && png.ends_with(b"IEND\xae\x42\x60\x82"));
    let [width, height] =
        [16, 20].map(|at| u32::from_be_bytes(png[at..at + 4].try_into().unwrap()) as usize);
    let mut data = Vec::new();
    flate2::read::ZlibDecoder::new(&png[41..]).read_to_end(&mut data).unwrap();
    assert_eq!(data.len(), height * (1 + 3 * width));
    let colour = |rgb: &[u8]| u32::from_be_bytes([0, rgb[0], rgb[1], rgb[2]]);
    data.chunks(1 + 3 * width).map(|line| line[1..].chunks(3).map(colour).collect()).collect()
}

#[test]
fn each_word_is_a_block_of_its_colour() {
    let run =
        run_source(DRAWS, "--bitmap a.png --bitmap-base gp --bitmap-size 7x2 --bitmap-unit 2x1");
    let (red, green) = (0xff_0000, 0xff00);
    assert_eq!(pixels(&run.succeeds()), [[red, red, 0, 0, 0, 0, 0], [0, 0, green, green, 0, 0, 0]]);
}

#[test]
fn comments_give_the_settings_and_options_override_them() {
    let full = "# - Unit width in pixels: 8 (update this)\n#Unit Height in Pixels:\t4\n\
        # Display width in pixels: 32\n# Display height in pixels: 16\n\
        # Base Address for Display: 0x10008000 ($gp)\n";
    let brief = "# the display width is read from 9 files\n# unit width and height: 2\n\
        # Display width x height: 64 x 32\n# base address: $gp\n";
    for (comments, options, settings) in [
        (full, "", "32x16 pixels in units of 8x4, from 0x10008000"),
        (full, "--bitmap-size 64", "64x64 pixels in units of 8x4, from 0x10008000"),
        (brief, "", "64x32 pixels in units of 2x2, from 0x10008000"),
        (
            "# the base address of the heap\n",
            "",
            "all black: 512x256 pixels in units of 1x1, from 0x10010000",
        ),
    ] {
        run_source(&format!("{comments}{DRAWS}"), "--bitmap a.png")
            .args(options)
            .fails(0, settings);
    }
}

#[test]
fn impossible_settings_are_refused() {
    for (options, message) in [
        ("--bitmap-size 5000x1", "each from 1 to 4096"),
        ("--bitmap-unit 0", "is no size"),
        ("--bitmap-unit 300", "larger than the display"),
        ("--bitmap-base 0x10010002", "not a multiple of 4"),
        ("--bitmap-base nowhere", "no label"),
    ] {
        run_source(DRAWS, "--bitmap a.png").args(options).fails(2, message);
    }
    run_source(DRAWS, "--bitmap a.png --bitmap-base 0xfffffff0").fails(0, "all black");
}

#[test]
fn the_example_shows_who_drew_each_row_and_that_taking_turns_is_faster() {
    let draw = |share: u32| {
        let words =
            format!("run example:graphics/mandelbrot --cores 4 --bitmap a.png -D SHARE={share}");
        simsoc(&words).json().succeeds()
    };
    let [bands, dealt, taken] = [0, 1, 2].map(draw);
    // Far from the set, on the left, all of a core's points have one shade.
    let edge = |run: &Finished| pixels(run).iter().step_by(4).map(|row| row[0]).collect::<Vec<_>>();
    assert!(edge(&bands).chunk_by(|a, b| a == b).map(<[u32]>::len).eq([16; 4]));
    assert_eq!(edge(&dealt), edge(&dealt)[..4].repeat(16));
    assert_eq!(HashSet::<u32>::from_iter(edge(&taken)).len(), 4);
    assert!(bands.count("/cycles") > taken.count("/cycles") * 5 / 4);
}
