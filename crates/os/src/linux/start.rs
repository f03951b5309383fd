//! The state in which Linux starts a program.

use simsoc_arch::map::Region;
use simsoc_asm::Image;
use simsoc_base::stop::FaultKind;
use simsoc_base::units::Addr;

use super::time::TICKS_PER_SECOND;
use super::{Linux, USER};
use crate::call::{Call, SP};
use crate::guest::Resume;
use crate::layout::{Layout, PAGE};

const AT_NULL: u32 = 0;
const AT_PHDR: u32 = 3;
const AT_PHENT: u32 = 4;
const AT_PHNUM: u32 = 5;
const AT_PAGESZ: u32 = 6;
const AT_ENTRY: u32 = 9;
const AT_UID: u32 = 11;
const AT_EUID: u32 = 12;
const AT_GID: u32 = 13;
const AT_EGID: u32 = 14;
const AT_CLKTCK: u32 = 17;
const AT_SECURE: u32 = 23;
const AT_RANDOM: u32 = 25;
const PROGRAM_HEADER_BYTES: u32 = 32;

impl Linux {
    /// Core 0 starts the first thread, and the others wait for threads.
    pub(crate) fn boot(
        &mut self,
        call: &mut Call,
        image: &Image,
        (headers, header_count): (u32, u32),
        layout: &Layout,
        args: &[String],
    ) -> Result<Resume, FaultKind> {
        let core = call.guest.core();
        if core.0 != 0 {
            return Ok(Resume::Idle);
        }
        map_whole_pages(call, image);
        let mut top = layout.map_stack(call.guest, core);
        let mut push = |call: &mut Call, bytes: &[u8]| {
            top -= bytes.len() as u32;
            call.write_bytes(top, bytes).map(|()| top)
        };
        let random = push(call, &self.random_bytes(16))?;
        let mut words = vec![args.len() as u32];
        for (index, arg) in args.iter().enumerate() {
            // Without its folder, so that where the file lies does not move the stack.
            let arg = arg.rsplit(['/', '\\']).next().filter(|_| index == 0).unwrap_or(arg);
            words.push(push(call, &[arg.as_bytes(), b"\0"].concat())?);
        }
        words.push(0);
        for variable in self.environment.iter() {
            words.push(push(call, &[variable.as_bytes(), b"\0"].concat())?);
        }
        words.push(0);
        let auxiliary_vector = [
            [AT_PHDR, headers],
            [AT_PHENT, PROGRAM_HEADER_BYTES],
            [AT_PHNUM, header_count],
            [AT_PAGESZ, PAGE],
            [AT_ENTRY, image.entry],
            [AT_UID, USER],
            [AT_EUID, USER],
            [AT_GID, USER],
            [AT_EGID, USER],
            [AT_CLKTCK, TICKS_PER_SECOND],
            [AT_SECURE, 0],
            [AT_RANDOM, random],
            [AT_NULL, 0],
        ];
        words.extend(auxiliary_vector.as_flattened());
        let sp = (top - 4 * words.len() as u32) & !(PAGE - 1);
        call.write_words(sp, &words)?;
        call.set_register(SP, sp);
        call.guest.cpu().pc = image.entry;
        if let Some(process) = &mut self.process {
            process.scheduler.start_first_thread(call);
        }
        Ok(Resume::Run)
    }
}

/// Linux maps by the page, so the rest of a segment's first and last pages exists too.
fn map_whole_pages(call: &mut Call, image: &Image) {
    const STEP: u32 = 256;
    for segment in image.segments.iter().filter(|segment| segment.size > 0) {
        let region = if segment.writable { Region::Data } else { Region::ReadOnly };
        for edge in [segment.base, segment.base.saturating_add(segment.size - 1)] {
            for addr in (edge & !(PAGE - 1)..=edge | (PAGE - 1)).step_by(STEP as usize) {
                if call.guest.region(Addr(addr)) == Region::Unmapped {
                    call.guest.map(addr..addr + STEP, region);
                }
            }
        }
    }
}
