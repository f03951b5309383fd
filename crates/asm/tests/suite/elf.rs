//! Writing ELF files and loading them, sound or not.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use simsoc_asm::{Endian, Image, Options, to_elf};

use crate::annotations::ANNOTATED;
use crate::{Folder, build, image, load, source};

#[test]
fn an_image_survives_being_written_and_loaded() {
    let text = format!("{ANNOTATED}\n.data\nbig: .space 100000\n.ktext 0x80000180\nhandler: eret");
    for (endian, delay_slots) in [(Endian::Little, None), (Endian::Big, Some(true))] {
        let files = [("a.s", text.as_str())];
        let mut before =
            build(&files, &Options { endian, delay_slots, ..Options::default() }).unwrap().image;
        let elf = source("a.out", to_elf(&before).unwrap());
        assert!(elf.bytes.len() < 20_000, "zeros take no room");
        let after = simsoc_asm::load(&[elf], &Options::default(), &Folder(&files)).unwrap().image;
        // DWARF has lines for code alone.
        before.lines.retain(|line| !(0x1000_0000..0x8000_0000).contains(&line.addrs.start));
        before.annotations.iter_mut().for_each(|annotation| annotation.written_at = None);
        assert_eq!(
            Image { code: Vec::new(), debug: before.debug.clone(), ..after },
            Image { truncates: false, ..before }
        );
    }
}

#[test]
fn a_file_for_another_machine_is_refused_with_the_remedy() {
    let sound = to_elf(&image("nop")).unwrap();
    for (offset, bytes, message) in [
        (18, &[3u8][..], "for x86, not for MIPS"),
        (4, &[2], "-mabi=32"),
        (16, &[1], "leave out `-c`"),
        (16, &[3], "-no-pie"),
        (36, &[0x20], "-mabi=32"),
        (37, &[0x12], "-mfp32"),
        (37, &[0x14], "-mnan=legacy"),
        (39, &[0x90], "-march=mips32r2"),
        (39, &[0x72], "-mno-micromips"),
        (52, &[3], "link it with `-static`"),
        (24, &[0, 0, 0, 0], "where it has no code"),
        (60, &[0xfb, 0xff, 0xff, 0xff], "does not fit there"),
        (72, &[0, 0, 0, 0x70], "limit of 256 MiB"),
    ] {
        let mut elf = sound.clone();
        elf[offset..offset + bytes.len()].copy_from_slice(bytes);
        let errors = load(elf).expect_err(message).to_string();
        assert!(errors.contains(message), "no `{message}` in {errors}");
    }
    for length in (4..sound.len()).step_by(7) {
        let errors = load(&sound[..length]).unwrap_err().to_string();
        assert!(errors.contains("truncated"), "{errors}");
    }
}

#[test]
fn a_name_that_is_not_utf_8_costs_no_other() {
    let mut elf = to_elf(&image("cafe: nop\n.globl main\nmain: nop")).unwrap();
    let name = elf.windows(5).position(|bytes| bytes == b"cafe\0").unwrap();
    elf[name + 3] = 0xe9;
    assert_eq!(load(elf).unwrap().image.address_of("main"), Some(0x40_0004));
}

#[test]
fn a_damaged_file_never_panics() {
    let sound = to_elf(&image(ANNOTATED)).unwrap();
    let used: Vec<_> = (4..sound.len()).filter(|&at| sound[at - 3..=at] != [0; 4]).collect();
    let mut loaded = 0;
    for round in 0..crate::limits::rounds(3000) {
        let (mut random, mut elf) = (Pcg64::seed_from_u64(round), sound.clone());
        for _ in 0..random.random_range(1..6) {
            elf[used[random.random_range(0..used.len())]] =
                [0, 0xff, random.random()][random.random_range(0..3)];
        }
        if let Ok(done) = load(elf) {
            let Image { segments, lines, .. } = &done.image;
            assert!(segments.is_sorted_by(|a, b| a.base + a.size <= b.base), "round {round}");
            assert!(lines.is_sorted_by(|a, b| a.addrs.end <= b.addrs.start), "round {round}");
            simsoc_asm::disassembly(&done.image);
            loaded += 1;
        }
    }
    assert!(loaded > 100, "only {loaded} files loaded");
}
