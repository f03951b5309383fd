//! Executing one instruction whose access is carried out by the caller.

use simsoc_base::stop::FaultKind;

use super::Cpu;
use super::decode::Instruction;
use super::execute::{Flow, Port, Wiring, execute};
use crate::access::Access;

/// A port that takes one step of an instruction at a time: without an answer it notes what the
/// instruction wants, and with one it lets the instruction finish.
#[derive(Debug, Default)]
pub struct StepPort {
    pub answer: Option<u32>,
    pub drained: bool,
    pub wiring: Wiring,
    pub second_word: bool,
    pub wanted: Option<Access>,
    pub fault: Option<FaultKind>,
}

impl StepPort {
    #[inline(never)]
    pub fn execute(&mut self, instruction: Instruction, cpu: &mut Cpu) -> Flow {
        let link = cpu.return_address(self.wiring.delay_slots);
        execute(instruction.op, &instruction, cpu, self, link)
    }
}

impl Port for StepPort {
    #[inline(always)]
    fn access(&mut self, access: Access) -> Option<u32> {
        self.wanted = Some(access);
        self.answer
    }

    fn is_drained(&self) -> bool {
        self.drained
    }

    fn fault(&mut self, kind: FaultKind) {
        self.fault = Some(kind);
    }

    fn wiring(&self) -> Wiring {
        self.wiring
    }

    fn second_word(&self) -> bool {
        self.second_word
    }
}
