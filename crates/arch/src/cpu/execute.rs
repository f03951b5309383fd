//! What each instruction does. The match has no catch-all arm, so a new row of the table does
//! not build without one.
//!
//! An instruction changes nothing until its access has been answered. So one that its port cannot
//! answer yet is simply executed again later, with the answer at hand.

use simsoc_base::stop::FaultKind;
use simsoc_base::units::Addr;
use simsoc_isa::Op;

use super::Cpu;
use super::decode::Instruction;
use super::fpu::{self, DOUBLE, Operation, Rounding, SINGLE};
use crate::access::{Access, AccessOp, merge};

/// The codes that compilers and assemblers put in a trap or `break`.
const OVERFLOW_CODE: u32 = 6;
const DIVISION_CODE: u32 = 7;

/// An executing instruction's surroundings.
pub trait Port {
    /// Whether to leave an instruction undone unless it is quick: floating point that the host can
    /// do, and doubles that `access_pair` moves.
    const ONLY_COMMON_CASES: bool = false;

    /// Carries out `access` and gives its answer, or `None` if that cannot happen right now.
    fn access(&mut self, access: Access) -> Option<u32>;
    /// Loads or stores the two words from `addr` on at once, and gives what they held.
    fn access_pair(&mut self, _addr: Addr, _stored: Option<[u32; 2]>) -> Option<[u32; 2]> {
        None
    }
    /// Whether every earlier store has taken effect.
    fn is_drained(&self) -> bool;
    fn fault(&mut self, kind: FaultKind);
    fn wiring(&self) -> Wiring;
    /// Whether a double's first word has been moved already.
    fn second_word(&self) -> bool;
}

/// What is fixed about a core for a whole run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wiring {
    /// 0 for a little-endian program, 3 for a big-endian one.
    pub byte_order: u8,
    pub delay_slots: bool,
    pub core: u16,
    pub cores: u16,
}

/// The hardware register that only the machine can read out.
pub const CYCLE_COUNTER: u8 = 2;

/// How an instruction ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Next,
    Taken(u32),
    NotTaken,
    /// A branch-likely that was not taken.
    SkipSlot,
    /// Half of a double has moved; execute again for the rest.
    SecondWord,
    /// Nothing has happened: the port gave no answer or was told of a fault, or the instruction
    /// is one for the machine to carry out.
    Undone,
}

/// Executes `i`, leaving `cpu.pc` alone. A call leaves `link` in its link register.
///
/// `op` is `i.op`. As an argument of its own, a constant lets the compiler drop the other arms as
/// it inlines, which saves minutes of building.
#[inline(always)]
pub fn execute<P: Port>(op: Op, i: &Instruction, cpu: &mut Cpu, port: &mut P, link: u32) -> Flow {
    use Op::*;
    // Macros, so that an arm reads only the registers it uses.
    macro_rules! rs {
        () => {
            cpu.get(i.rs)
        };
    }
    macro_rules! rt {
        () => {
            cpu.get(i.rt)
        };
    }
    macro_rules! ea {
        () => {
            rs!().wrapping_add(i.imm)
        };
    }
    macro_rules! done {
        ($attempt:expr) => {
            match $attempt {
                Some(value) => value,
                None => return Flow::Undone,
            }
        };
    }
    macro_rules! to_rt {
        ($attempt:expr) => {{
            let value = done!($attempt);
            cpu.set(i.rt, value)
        }};
    }
    macro_rules! may_trap {
        ($result:expr) => {
            done!($result.map_err(|kind| port.fault(kind)).ok())
        };
    }
    macro_rules! fp {
        ($format:ident, $($operation:tt)*) => {
            if fpu::operate_on_host(&mut cpu.fpu, Operation::$($operation)*, i.imm, $format).is_none() {
                done!((!P::ONLY_COMMON_CASES).then_some(()));
                may_trap!(fpu::operate(&mut cpu.fpu, Operation::$($operation)*, i.imm, $format))
            }
        };
    }
    macro_rules! fp_move_if {
        ($format:ident, $holds:expr) => {
            if $holds {
                fp!($format, Move)
            }
        };
    }
    match op {
        Add => cpu.set(i.rd, done!(checked(port, (rs!() as i32).checked_add(rt!() as i32)))),
        Sub => cpu.set(i.rd, done!(checked(port, (rs!() as i32).checked_sub(rt!() as i32)))),
        Addi => to_rt!(checked(port, (rs!() as i32).checked_add(i.imm as i32))),
        Addu => cpu.set(i.rd, rs!().wrapping_add(rt!())),
        Subu => cpu.set(i.rd, rs!().wrapping_sub(rt!())),
        And => cpu.set(i.rd, rs!() & rt!()),
        Or => cpu.set(i.rd, rs!() | rt!()),
        Xor => cpu.set(i.rd, rs!() ^ rt!()),
        Nor => cpu.set(i.rd, !(rs!() | rt!())),
        Slt => cpu.set(i.rd, ((rs!() as i32) < rt!() as i32).into()),
        Sltu => cpu.set(i.rd, (rs!() < rt!()).into()),
        Addiu => cpu.set(i.rt, rs!().wrapping_add(i.imm)),
        Slti => cpu.set(i.rt, ((rs!() as i32) < i.imm as i32).into()),
        Sltiu => cpu.set(i.rt, (rs!() < i.imm).into()),
        Andi => cpu.set(i.rt, rs!() & i.imm),
        Ori => cpu.set(i.rt, rs!() | i.imm),
        Xori => cpu.set(i.rt, rs!() ^ i.imm),
        Lui => cpu.set(i.rt, i.imm),

        Sll => cpu.set(i.rd, rt!().wrapping_shl(i.imm)),
        Srl => cpu.set(i.rd, rt!().wrapping_shr(i.imm)),
        Sra => cpu.set(i.rd, (rt!() as i32).wrapping_shr(i.imm) as u32),
        Rotr => cpu.set(i.rd, rt!().rotate_right(i.imm)),
        Sllv => cpu.set(i.rd, rt!().wrapping_shl(rs!())),
        Srlv => cpu.set(i.rd, rt!().wrapping_shr(rs!())),
        Srav => cpu.set(i.rd, (rt!() as i32).wrapping_shr(rs!()) as u32),
        Rotrv => cpu.set(i.rd, rt!().rotate_right(rs!())),
        Clz => cpu.set(i.rd, rs!().leading_zeros()),
        Clo => cpu.set(i.rd, rs!().leading_ones()),
        Ext => cpu.set(i.rt, rs!() >> i.imm & up_to_bit(i.rd)),
        Ins => cpu.set(i.rt, merge(rt!(), rs!() << i.imm, up_to_bit(i.rd) & u32::MAX << i.imm)),
        Wsbh => cpu.set(i.rd, rt!().swap_bytes().rotate_right(16)),
        Seb => cpu.set(i.rd, rt!() as i8 as u32),
        Seh => cpu.set(i.rd, rt!() as i16 as u32),

        Mul => {
            let whole = product(rs!(), rt!());
            // MIPS32 leaves HI and LO open. Programs for MARS and SPIM count on the product.
            if !port.wiring().delay_slots {
                set_hi_lo(cpu, whole);
            }
            cpu.set(i.rd, whole as u32)
        }
        Mult => set_hi_lo(cpu, product(rs!(), rt!())),
        Multu => set_hi_lo(cpu, unsigned_product(rs!(), rt!())),
        Madd => set_hi_lo(cpu, hi_lo(cpu).wrapping_add(product(rs!(), rt!()))),
        Maddu => set_hi_lo(cpu, hi_lo(cpu).wrapping_add(unsigned_product(rs!(), rt!()))),
        Msub => set_hi_lo(cpu, hi_lo(cpu).wrapping_sub(product(rs!(), rt!()))),
        Msubu => set_hi_lo(cpu, hi_lo(cpu).wrapping_sub(unsigned_product(rs!(), rt!()))),
        Div | Divu if rt!() == 0 => {}
        Div => {
            let (dividend, divisor) = (rs!() as i32, rt!() as i32);
            cpu.lo = dividend.wrapping_div(divisor) as u32;
            cpu.hi = dividend.wrapping_rem(divisor) as u32;
        }
        Divu => (cpu.hi, cpu.lo) = (rs!() % rt!(), rs!() / rt!()),

        Mfhi => cpu.set(i.rd, cpu.hi),
        Mflo => cpu.set(i.rd, cpu.lo),
        Mthi => cpu.hi = rs!(),
        Mtlo => cpu.lo = rs!(),
        Movz => move_if(cpu, i, rt!() == 0),
        Movn => move_if(cpu, i, rt!() != 0),
        Movf => move_if(cpu, i, !condition(cpu, i)),
        Movt => move_if(cpu, i, condition(cpu, i)),

        Lb => to_rt!(load::<1>(port, ea!()).map(|byte| byte as i8 as u32)),
        Lbu => to_rt!(load::<1>(port, ea!())),
        Lh => to_rt!(load::<2>(port, ea!()).map(|half| half as i16 as u32)),
        Lhu => to_rt!(load::<2>(port, ea!())),
        Lw => to_rt!(load::<4>(port, ea!())),
        Sb => done!(store::<1>(port, ea!(), rt!())),
        Sh => done!(store::<2>(port, ea!(), rt!())),
        Sw => done!(store::<4>(port, ea!(), rt!())),
        Lwl => {
            let up = 24 - lane::<1>(port, ea!());
            let word = done!(port.access(Access::load(Addr(ea!()), u32::MAX >> up)));
            cpu.set(i.rt, merge(rt!(), word << up, u32::MAX << up));
        }
        Lwr => {
            let down = lane::<1>(port, ea!());
            let word = done!(port.access(Access::load(Addr(ea!()), u32::MAX << down)));
            cpu.set(i.rt, merge(rt!(), word >> down, u32::MAX >> down));
        }
        Swl => {
            let down = 24 - lane::<1>(port, ea!());
            done!(port.access(Access::store(Addr(ea!()), rt!() >> down, u32::MAX >> down)));
        }
        Swr => {
            let up = lane::<1>(port, ea!());
            done!(port.access(Access::store(Addr(ea!()), rt!() << up, u32::MAX << up)));
        }
        Pref | Prefx | Synci => {}

        Ll => to_rt!(atomic(port, ea!(), AccessOp::LoadLinked, 0)),
        Sc => to_rt!(atomic(port, ea!(), AccessOp::StoreConditional, rt!())),
        Tas | Xchg => to_rt!(atomic(port, ea!(), AccessOp::Swap, rt!())),
        Faa => to_rt!(atomic(port, ea!(), AccessOp::FetchAdd, rt!())),
        Cas => {
            to_rt!(atomic(port, ea!(), AccessOp::CompareSwap { expected: rt!() }, cpu.get(i.rd)))
        }
        Sync => done!(port.is_drained().then_some(())),

        Beq => return branch(i, rs!() == rt!()),
        Bne => return branch(i, rs!() != rt!()),
        Blez => return branch(i, rs!() as i32 <= 0),
        Bgtz => return branch(i, rs!() as i32 > 0),
        Bltz => return branch(i, (rs!() as i32) < 0),
        Bgez => return branch(i, rs!() as i32 >= 0),
        Bc1f => return branch(i, !condition(cpu, i)),
        Bc1t => return branch(i, condition(cpu, i)),
        Beql => return likely(i, rs!() == rt!()),
        Bnel => return likely(i, rs!() != rt!()),
        Blezl => return likely(i, rs!() as i32 <= 0),
        Bgtzl => return likely(i, rs!() as i32 > 0),
        Bltzl => return likely(i, (rs!() as i32) < 0),
        Bgezl => return likely(i, rs!() as i32 >= 0),
        Bc1fl => return likely(i, !condition(cpu, i)),
        Bc1tl => return likely(i, condition(cpu, i)),
        Bltzal => return call(cpu, 31, link, branch(i, (rs!() as i32) < 0)),
        Bgezal => return call(cpu, 31, link, branch(i, rs!() as i32 >= 0)),
        Bltzall => return call(cpu, 31, link, likely(i, (rs!() as i32) < 0)),
        Bgezall => return call(cpu, 31, link, likely(i, rs!() as i32 >= 0)),
        J => return Flow::Taken(i.imm),
        Jal => return call(cpu, 31, link, Flow::Taken(i.imm)),
        Jr | JrHb => return Flow::Taken(rs!()),
        Jalr | JalrHb => return call(cpu, i.rd, link, Flow::Taken(rs!())),

        Teq => done!(trap_if(port, rs!() == rt!(), i.imm >> 6 & 0x3ff)),
        Tne => done!(trap_if(port, rs!() != rt!(), i.imm >> 6 & 0x3ff)),
        Tge => done!(trap_if(port, rs!() as i32 >= rt!() as i32, 0)),
        Tgeu => done!(trap_if(port, rs!() >= rt!(), 0)),
        Tlt => done!(trap_if(port, (rs!() as i32) < rt!() as i32, 0)),
        Tltu => done!(trap_if(port, rs!() < rt!(), 0)),
        Teqi => done!(trap_if(port, rs!() == i.imm, 0)),
        Tnei => done!(trap_if(port, rs!() != i.imm, 0)),
        Tgei => done!(trap_if(port, rs!() as i32 >= i.imm as i32, 0)),
        Tgeiu => done!(trap_if(port, rs!() >= i.imm, 0)),
        Tlti => done!(trap_if(port, (rs!() as i32) < i.imm as i32, 0)),
        Tltiu => done!(trap_if(port, rs!() < i.imm, 0)),
        Break => {
            let code = i.imm >> 16 & 0x3ff;
            done!(fail(port, arithmetic_fault(code).unwrap_or(FaultKind::Break { code })))
        }
        Rdhwr => to_rt!(hardware_register(cpu, port, i)),
        Syscall | Mfc0 | Mtc0 | Eret | Di | Ei | Wait | Tstart | Tcommit | Tcancel => {
            return Flow::Undone;
        }

        Lwc1 => cpu.fpu.regs[fpr(i.rt)] = done!(load::<4>(port, ea!())),
        Lwxc1 => cpu.fpu.regs[fpr(i.imm as u8)] = done!(load::<4>(port, rs!().wrapping_add(rt!()))),
        Swc1 => done!(store::<4>(port, ea!(), cpu.fpu.regs[fpr(i.rt)])),
        Swxc1 => done!(store::<4>(port, rs!().wrapping_add(rt!()), cpu.fpu.regs[fpr(i.rd)])),
        Ldc1 => return done!(move_double(cpu, port, ea!(), i.rt, false)),
        Ldxc1 => {
            return done!(move_double(cpu, port, rs!().wrapping_add(rt!()), i.imm as u8, false));
        }
        Sdc1 => return done!(move_double(cpu, port, ea!(), i.rt, true)),
        Sdxc1 => return done!(move_double(cpu, port, rs!().wrapping_add(rt!()), i.rd, true)),
        Mfc1 => cpu.set(i.rt, cpu.fpu.regs[fpr(i.rd)]),
        Mfhc1 => cpu.set(i.rt, cpu.fpu.regs[fpr(i.rd | 1)]),
        Cfc1 => cpu.set(i.rt, cpu.fpu.control(fpr(i.rd))),
        Mtc1 => cpu.fpu.regs[fpr(i.rd)] = rt!(),
        Mthc1 => cpu.fpu.regs[fpr(i.rd | 1)] = rt!(),
        Ctc1 => may_trap!(cpu.fpu.set_control(fpr(i.rd), rt!())),
        MovfS => fp_move_if!(SINGLE, !condition(cpu, i)),
        MovfD => fp_move_if!(DOUBLE, !condition(cpu, i)),
        MovtS => fp_move_if!(SINGLE, condition(cpu, i)),
        MovtD => fp_move_if!(DOUBLE, condition(cpu, i)),
        MovzS => fp_move_if!(SINGLE, rt!() == 0),
        MovzD => fp_move_if!(DOUBLE, rt!() == 0),
        MovnS => fp_move_if!(SINGLE, rt!() != 0),
        MovnD => fp_move_if!(DOUBLE, rt!() != 0),
        MovS => fp!(SINGLE, Move),
        MovD => fp!(DOUBLE, Move),
        AbsS => fp!(SINGLE, Absolute),
        AbsD => fp!(DOUBLE, Absolute),
        NegS => fp!(SINGLE, Negate),
        NegD => fp!(DOUBLE, Negate),
        AddS => fp!(SINGLE, Add),
        AddD => fp!(DOUBLE, Add),
        SubS => fp!(SINGLE, Subtract),
        SubD => fp!(DOUBLE, Subtract),
        MulS => fp!(SINGLE, Multiply),
        MulD => fp!(DOUBLE, Multiply),
        DivS => fp!(SINGLE, Divide),
        DivD => fp!(DOUBLE, Divide),
        SqrtS => fp!(SINGLE, SquareRoot),
        SqrtD => fp!(DOUBLE, SquareRoot),
        RecipS => fp!(SINGLE, Reciprocal),
        RecipD => fp!(DOUBLE, Reciprocal),
        RsqrtS => fp!(SINGLE, ReciprocalSquareRoot),
        RsqrtD => fp!(DOUBLE, ReciprocalSquareRoot),
        MaddS => fp!(SINGLE, MultiplyAdd { subtract: false, negate: false }),
        MaddD => fp!(DOUBLE, MultiplyAdd { subtract: false, negate: false }),
        MsubS => fp!(SINGLE, MultiplyAdd { subtract: true, negate: false }),
        MsubD => fp!(DOUBLE, MultiplyAdd { subtract: true, negate: false }),
        NmaddS => fp!(SINGLE, MultiplyAdd { subtract: false, negate: true }),
        NmaddD => fp!(DOUBLE, MultiplyAdd { subtract: false, negate: true }),
        NmsubS => fp!(SINGLE, MultiplyAdd { subtract: true, negate: true }),
        NmsubD => fp!(DOUBLE, MultiplyAdd { subtract: true, negate: true }),
        RoundWS => fp!(SINGLE, ToWord(Some(Rounding::Nearest))),
        RoundWD => fp!(DOUBLE, ToWord(Some(Rounding::Nearest))),
        TruncWS => fp!(SINGLE, ToWord(Some(Rounding::Zero))),
        TruncWD => fp!(DOUBLE, ToWord(Some(Rounding::Zero))),
        CeilWS => fp!(SINGLE, ToWord(Some(Rounding::Up))),
        CeilWD => fp!(DOUBLE, ToWord(Some(Rounding::Up))),
        FloorWS => fp!(SINGLE, ToWord(Some(Rounding::Down))),
        FloorWD => fp!(DOUBLE, ToWord(Some(Rounding::Down))),
        CvtWS => fp!(SINGLE, ToWord(None)),
        CvtWD => fp!(DOUBLE, ToWord(None)),
        CvtSD => fp!(DOUBLE, Convert(SINGLE)),
        CvtDS => fp!(SINGLE, Convert(DOUBLE)),
        CvtSW => fp!(SINGLE, FromWord(SINGLE)),
        CvtDW => fp!(SINGLE, FromWord(DOUBLE)),
        CFS | CUnS | CEqS | CUeqS | COltS | CUltS | COleS | CUleS | CSfS | CNgleS | CSeqS
        | CNglS | CLtS | CNgeS | CLeS | CNgtS => fp!(SINGLE, Compare),
        CFD | CUnD | CEqD | CUeqD | COltD | CUltD | COleD | CUleD | CSfD | CNgleD | CSeqD
        | CNglD | CLtD | CNgeD | CLeD | CNgtD => fp!(DOUBLE, Compare),
    }
    Flow::Next
}

#[inline(always)]
fn fail<T>(port: &mut impl Port, kind: FaultKind) -> Option<T> {
    port.fault(kind);
    None
}

#[inline(always)]
fn checked(port: &mut impl Port, result: Option<i32>) -> Option<u32> {
    result.map(|value| value as u32).or_else(|| fail(port, FaultKind::Overflow))
}

#[inline(always)]
fn trap_if(port: &mut impl Port, holds: bool, code: u32) -> Option<()> {
    if holds { fail(port, arithmetic_fault(code).unwrap_or(FaultKind::Trap)) } else { Some(()) }
}

#[inline(always)]
fn arithmetic_fault(code: u32) -> Option<FaultKind> {
    match code {
        OVERFLOW_CODE => Some(FaultKind::Overflow),
        DIVISION_CODE => Some(FaultKind::DivisionByZero),
        _ => None,
    }
}

#[inline(always)]
fn hardware_register(cpu: &Cpu, port: &mut impl Port, i: &Instruction) -> Option<u32> {
    match i.rd {
        0 => Some(port.wiring().core.into()),
        // The step of `synci`, where 0 means that none is needed.
        1 => Some(0),
        CYCLE_COUNTER => None,
        // Cycles for each step of the cycle counter.
        3 => Some(1),
        29 => Some(cpu.thread_pointer),
        30 => Some(port.wiring().cores.into()),
        _ => fail(port, FaultKind::BadInstruction { word: i.imm }),
    }
}

/// Ones from bit 0 to bit `top`.
#[inline]
fn up_to_bit(top: u8) -> u32 {
    u32::MAX >> (31 - (top & 31))
}

#[inline]
fn product(a: u32, b: u32) -> u64 {
    (i64::from(a as i32) * i64::from(b as i32)) as u64
}

#[inline]
fn unsigned_product(a: u32, b: u32) -> u64 {
    u64::from(a) * u64::from(b)
}

#[inline]
fn hi_lo(cpu: &Cpu) -> u64 {
    u64::from(cpu.hi) << 32 | u64::from(cpu.lo)
}

#[inline]
fn set_hi_lo(cpu: &mut Cpu, value: u64) {
    (cpu.hi, cpu.lo) = ((value >> 32) as u32, value as u32);
}

#[inline(always)]
fn move_if(cpu: &mut Cpu, i: &Instruction, holds: bool) {
    cpu.set(i.rd, cpu.get(if holds { i.rs } else { i.rd }));
}

/// The floating-point condition code that `i` names.
#[inline]
fn condition(cpu: &Cpu, i: &Instruction) -> bool {
    cpu.fpu.condition(u32::from(i.rt >> 2))
}

#[inline]
fn fpr(register: u8) -> usize {
    usize::from(register & 31)
}

#[inline(always)]
fn branch(i: &Instruction, holds: bool) -> Flow {
    if holds { Flow::Taken(i.imm) } else { Flow::NotTaken }
}

#[inline(always)]
fn likely(i: &Instruction, holds: bool) -> Flow {
    if holds { Flow::Taken(i.imm) } else { Flow::SkipSlot }
}

#[inline(always)]
fn call(cpu: &mut Cpu, register: u8, link: u32, flow: Flow) -> Flow {
    cpu.set(register, link);
    flow
}

/// The lowest bit, within its word, of the `SIZE` bytes at `addr`.
#[inline(always)]
fn lane<const SIZE: u32>(port: &impl Port, addr: u32) -> u32 {
    ((addr ^ u32::from(port.wiring().byte_order)) & (4 - SIZE)) * 8
}

#[inline(always)]
fn aligned(port: &mut impl Port, addr: u32, size: u32, write: bool) -> Option<Addr> {
    if addr & (size - 1) == 0 {
        Some(Addr(addr))
    } else {
        fail(port, FaultKind::Misaligned { addr: Addr(addr), size: size as u8, write })
    }
}

#[inline(always)]
fn load<const SIZE: u32>(port: &mut impl Port, addr: u32) -> Option<u32> {
    let (shift, ones) = (lane::<SIZE>(port, addr), u32::MAX >> (32 - 8 * SIZE));
    let addr = aligned(port, addr, SIZE, false)?;
    Some(port.access(Access::load(addr, ones << shift))? >> shift & ones)
}

#[inline(always)]
fn store<const SIZE: u32>(port: &mut impl Port, addr: u32, value: u32) -> Option<()> {
    let (shift, ones) = (lane::<SIZE>(port, addr), u32::MAX >> (32 - 8 * SIZE));
    let addr = aligned(port, addr, SIZE, true)?;
    port.access(Access::store(addr, value << shift, ones << shift)).map(drop)
}

#[inline(always)]
fn atomic(port: &mut impl Port, addr: u32, op: AccessOp, value: u32) -> Option<u32> {
    let addr = aligned(port, addr, 4, op != AccessOp::LoadLinked)?;
    port.access(Access::whole_word(addr, op, value))
}

/// Moves one of the two words between `addr` and the register pair that starts at `even`. As in
/// SPIM, word alignment is enough: the stack starts at an odd word.
#[inline(always)]
fn move_double<P: Port>(
    cpu: &mut Cpu,
    port: &mut P,
    addr: u32,
    even: u8,
    write: bool,
) -> Option<Flow> {
    if P::ONLY_COMMON_CASES {
        let in_order = |[a, b]: [u32; 2], order| if order == 0 { [a, b] } else { [b, a] };
        let (order, pair) = (port.wiring().byte_order, cpu.fpu.pair(fpr(even)));
        let stored = write.then(|| in_order(*pair, order));
        let addr = aligned(port, addr, 4, write)?;
        let found = port.access_pair(addr, stored)?;
        if !write {
            *pair = in_order(found, order);
        }
        return Some(Flow::Next);
    }
    let second = port.second_word();
    let addr = addr.wrapping_add(4 * u32::from(second));
    let high = second == (port.wiring().byte_order == 0);
    let register = &mut cpu.fpu.regs[fpr(even | u8::from(high))];
    if write {
        store::<4>(port, addr, *register)?;
    } else {
        *register = load::<4>(port, addr)?;
    }
    Some(if second { Flow::Next } else { Flow::SecondWord })
}
