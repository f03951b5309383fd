//! MARS's system calls. docs/syscalls.md lists them.

mod console;
mod dialog;
mod float_text;
mod input;
pub mod number;
mod random;
mod spim_input;
mod start;

use simsoc_asm::Dialect;
use simsoc_base::config::{Config, FloatFormat};
use simsoc_base::host::OpenMode;
use simsoc_base::stop::{FaultKind, Stop};

use self::input::Input;
use self::number::*;
use self::random::Generators;
pub(super) use self::start::boot;
use super::call::{A0, A1, Call, V0};
use super::files::{Files, OpenFile, Source, TransferError};
use super::layout::Layout;
use crate::guest::Resume;

/// The floating-point registers that hold a call's result and its argument.
const F0: usize = 0;
const F12: usize = 12;
const FAILED: u32 = -1i32 as u32;
/// An endless loop of small requests would take minutes to reach `memory.limit`.
const MOST_SBRK_CALLS: u32 = 2_000_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mars {
    dialect: Dialect,
    float_format: FloatFormat,
    generators: Generators,
    input: Input,
    sbrk_calls: u32,
}

impl Mars {
    pub fn new(config: &Config, dialect: Dialect) -> Mars {
        let is_spim = dialect == Dialect::Spim;
        Mars {
            dialect,
            float_format: if is_spim { FloatFormat::Spim } else { config.system.float_format },
            generators: Generators::new(config.seed),
            input: Input::new(dialect),
            sbrk_calls: 0,
        }
    }

    pub fn syscall(
        &mut self,
        call: &mut Call,
        layout: &mut Layout,
        files: &mut Files,
    ) -> Result<Resume, FaultKind> {
        let number = call.register(V0);
        match self.dialect {
            Dialect::Spim if number > EXIT => Err(FaultKind::UnknownSyscall { number }),
            // SPIM stops at a call that fails, whether or not there is a handler.
            Dialect::Spim => (self.serve(call, layout, files, number))
                .map_err(|fault| FaultKind::Syscall(fault.to_string().into())),
            _ => self.serve(call, layout, files, number),
        }
    }

    fn serve(
        &mut self,
        call: &mut Call,
        layout: &mut Layout,
        files: &mut Files,
        number: u32,
    ) -> Result<Resume, FaultKind> {
        let [a0, a1, ..] = call.arguments();
        match number {
            PRINT_INT..=PRINT_STRING | PRINT_CHAR | PRINT_HEX..=PRINT_UNSIGNED => {
                self.print(call, number)?
            }
            READ_INT..=READ_STRING | READ_CHAR if self.dialect == Dialect::Spim => {
                spim_input::read(call, number)?
            }
            READ_INT..=READ_STRING | READ_CHAR => self.input.read(call, number)?,
            SBRK if self.sbrk_calls == MOST_SBRK_CALLS => {
                let limit = "syscall 9 (sbrk) has been called 2 million times, which is the limit";
                return Ok(Resume::Stop(Stop::Limit(limit.into())));
            }
            SBRK => {
                self.sbrk_calls += 1;
                return sbrk(call, layout, a0);
            }
            HALT => return Ok(Resume::Halt),
            OPEN..=CLOSE => file_call(call, files, number)?,
            EXIT => return Ok(Resume::Stop(Stop::Exited(a0 as i32))),
            TIME => {
                let milliseconds = call.nanoseconds() / 1_000_000;
                call.set_register(A0, milliseconds as u32);
                call.set_register(A1, (milliseconds >> 32) as u32);
            }
            // A note that plays in the background.
            PLAY_NOTE => {}
            SLEEP => return Ok(sleep(call, (a0 as i32).max(0))),
            PLAY_NOTE_AND_WAIT => {
                return Ok(sleep(call, if (a1 as i32) < 0 { 1000 } else { a1 as i32 }));
            }
            SET_SEED..=RANDOM_DOUBLE => self.generators.syscall(call, number)?,
            ASK_CONFIRM..=ASK_STRING => self.ask(call, number)?,
            TELL..=TELL_STRING => self.tell(call, number)?,
            // Clears MARS's window, and so does nothing on its command line either.
            CLEAR_SCREEN => {}
            _ => return Err(FaultKind::UnknownSyscall { number }),
        }
        Ok(Resume::Run)
    }
}

fn failure(reason: String) -> FaultKind {
    FaultKind::BadSyscallValue(reason.into())
}

fn float_argument(call: &mut Call) -> f32 {
    f32::from_bits(call.guest.cpu().fpu.regs[F12])
}

fn double_argument(call: &mut Call) -> f64 {
    let regs = &call.guest.cpu().fpu.regs;
    f64::from_bits(u64::from(regs[F12 + 1]) << 32 | u64::from(regs[F12]))
}

fn return_float(call: &mut Call, value: f32) {
    call.guest.cpu().fpu.regs[F0] = value.to_bits();
}

fn return_double(call: &mut Call, value: f64) {
    let regs = &mut call.guest.cpu().fpu.regs;
    (regs[F0], regs[F0 + 1]) = (value.to_bits() as u32, (value.to_bits() >> 32) as u32);
}

fn sbrk(call: &mut Call, layout: &mut Layout, bytes: u32) -> Result<Resume, FaultKind> {
    if (bytes as i32) < 0 {
        return Err(failure(format!("syscall 9 (sbrk) cannot allocate {} bytes", bytes as i32)));
    }
    let (block, rounded) = (layout.heap.end, bytes.next_multiple_of(4));
    if layout.grow_heap(call.guest, rounded) {
        call.set_register(V0, block);
        return Ok(Resume::Run);
    }
    let obstacle = match layout.within_limit(rounded) {
        true => "would run into the stacks".to_string(),
        false => format!("may not pass memory.limit ({} bytes)", layout.limit),
    };
    Ok(Resume::Stop(Stop::Limit(format!(
        "syscall 9 (sbrk) asked for {bytes} bytes, but the heap has {} already and {obstacle}",
        layout.heap.len()
    ))))
}

fn sleep(call: &mut Call, milliseconds: i32) -> Resume {
    if milliseconds == 0 {
        return Resume::Run;
    }
    let (core, end) = (call.guest.core(), call.after(milliseconds as u128 * 1_000_000));
    call.guest.set_alarm(core, end);
    Resume::Idle
}

fn file_call(call: &mut Call, files: &mut Files, number: u32) -> Result<(), FaultKind> {
    let [a0, a1, a2, _] = call.arguments();
    let result = match number {
        OPEN => {
            let path = call.read_string(a0)?;
            let (mode, append) = open_mode(a1);
            files.insert(|| {
                let id = call.guest.host().open(&path, mode)?;
                Ok(OpenFile::new(Source::Host(id), mode, append))
            })
        }
        CLOSE => {
            // MARS keeps the console open, and reports no errors here.
            if a0 > 2 {
                files.close(call.guest.host(), a0).ok();
            }
            return Ok(());
        }
        _ if (a2 as i32) < 0 => Ok(FAILED),
        _ => {
            let transfer = if number == READ { OpenFile::read_all } else { OpenFile::write };
            let file = files.get(a0).map_err(TransferError::File);
            match file.and_then(|file| transfer(file, call, a1, a2)) {
                Err(TransferError::Buffer(fault)) => return Err(fault),
                result => result.map_err(Into::into),
            }
        }
    };
    call.set_register(V0, result.unwrap_or(FAILED));
    Ok(())
}

/// The mode for these flags, and whether to append. MARS knows 0, 1 and 9. SPIM hands the flags
/// to its host, so any others are read as Linux on a PC reads them.
fn open_mode(flags: u32) -> (OpenMode, bool) {
    const WRITE_ONLY: u32 = 1;
    const CREATE: u32 = 0x40;
    const EXCLUSIVE: u32 = 0x80;
    const TRUNCATE: u32 = 0x200;
    const APPEND: u32 = 0x400;
    let flags = match flags {
        1 => WRITE_ONLY | CREATE | TRUNCATE,
        9 => WRITE_ONLY | CREATE | APPEND,
        other => other,
    };
    let mode = OpenMode {
        read: flags & 3 != WRITE_ONLY,
        write: flags & 3 != 0,
        create: flags & CREATE != 0,
        exclusive: flags & EXCLUSIVE != 0,
        truncate: flags & TRUNCATE != 0,
    };
    (mode, flags & APPEND != 0)
}
