//! Handing gdb the program as an ELF file, so that `target remote` alone gives it symbols and lines.
//! No other file can be reached this way.

use gdbstub::common::Pid;
use gdbstub::target::TargetResult;
use gdbstub::target::ext::exec_file::ExecFile;
use gdbstub::target::ext::host_io::*;
use simsoc_asm::Image;

use super::no_delay_slots::with_symbols_after_branches;
use super::target::{Debuggee, copy_part};
use simsoc_driver::error::{Error, Result};

const NAME: &[u8] = b"/program";

/// The file at `path` if it is ELF, since that knows more than its image; else one made of `image`.
pub fn elf(path: &str, image: &Image) -> Result<Vec<u8>> {
    let own = std::fs::read(path).ok().filter(|bytes| bytes.starts_with(b"\x7fELF"));
    own.map_or_else(
        || simsoc_asm::to_elf(&with_symbols_after_branches(image)).map_err(Error::usage),
        Ok,
    )
}

impl ExecFile for Debuggee {
    fn get_exec_file(
        &self,
        _: Option<Pid>,
        offset: u64,
        length: usize,
        into: &mut [u8],
    ) -> TargetResult<usize, Self> {
        Ok(copy_part(NAME, offset, length, into))
    }
}

impl HostIo for Debuggee {
    fn support_open(&mut self) -> Option<HostIoOpenOps<'_, Self>> {
        Some(self)
    }

    fn support_close(&mut self) -> Option<HostIoCloseOps<'_, Self>> {
        Some(self)
    }

    fn support_pread(&mut self) -> Option<HostIoPreadOps<'_, Self>> {
        Some(self)
    }
}

impl HostIoOpen for Debuggee {
    fn open(
        &mut self,
        name: &[u8],
        _: HostIoOpenFlags,
        _: HostIoOpenMode,
    ) -> HostIoResult<u32, Self> {
        if name == NAME { Ok(0) } else { Err(HostIoError::Errno(HostIoErrno::ENOENT)) }
    }
}

impl HostIoClose for Debuggee {
    fn close(&mut self, _: u32) -> HostIoResult<(), Self> {
        Ok(())
    }
}

impl HostIoPread for Debuggee {
    fn pread(
        &mut self,
        _: u32,
        count: usize,
        offset: u64,
        into: &mut [u8],
    ) -> HostIoResult<usize, Self> {
        Ok(copy_part(&self.elf, offset, count, into))
    }
}
