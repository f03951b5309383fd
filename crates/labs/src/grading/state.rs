//! The values that a check expects in registers and memory.

use simsoc_isa::register_name;
use simsoc_sim::{Addr, CoreId};

use super::link::Program;
use crate::lab::{Run, Words};

/// With each label turned into an address.
pub struct Expected {
    pub registers: Vec<(CoreId, u8, u32)>,
    pub memory: Vec<Word>,
    pub reachable: Vec<Vec<Word>>,
}

pub struct Word {
    name: String,
    pub addr: Addr,
    value: u32,
}

pub fn values(words: &[Word]) -> impl Iterator<Item = (Addr, u32)> {
    words.iter().map(|word| (word.addr, word.value))
}

fn locate(program: &Program, labelled: &Words) -> Result<Vec<Word>, String> {
    let mut words = Vec::new();
    for (label, values) in labelled {
        let start = program.address_of(label).filter(|addr| addr.is_multiple_of(4));
        let start = start.ok_or(format!("There is no word with the label `{label}`."))?;
        for (offset, &value) in (0u32..).step_by(4).zip(values) {
            let name =
                if offset == 0 { format!("`{label}`") } else { format!("`{label}+{offset}`") };
            words.push(Word { name, addr: Addr(start.wrapping_add(offset)), value });
        }
    }
    Ok(words)
}

impl Expected {
    pub fn new(run: &Run, program: &Program) -> Result<Expected, String> {
        let reachable = run.reachable.iter().map(|words| locate(program, words));
        Ok(Expected {
            registers: run.registers.clone(),
            memory: locate(program, &run.memory)?,
            reachable: reachable.collect::<Result<_, _>>()?,
        })
    }

    pub fn judge_end(
        &self,
        register: &dyn Fn(CoreId, u8) -> u32,
        word: &dyn Fn(Addr) -> Option<u32>,
    ) -> Result<(), String> {
        let wrong = |what: &str, found: u32, expected: u32| {
            format!("At the end {what} is {}, not {}.", found as i32, expected as i32)
        };
        for &(core, number, expected) in &self.registers {
            let found = register(core, number);
            if found != expected {
                let what = format!("{} of core {core}", register_name(number));
                return Err(wrong(&what, found, expected));
            }
        }
        self.memory.iter().try_for_each(|Word { name, addr, value }| match word(*addr) {
            Some(found) if found == *value => Ok(()),
            Some(found) => Err(wrong(name, found, *value)),
            None => Err(format!("{name} is not in memory.")),
        })
    }

    /// The first of `reachable` that is not `reached`, in words.
    pub fn unreached(&self, reached: &[bool]) -> Option<String> {
        let is_missed = |number: &usize| reached.get(*number) != Some(&true);
        let goal = &self.reachable[(0..self.reachable.len()).find(is_missed)?];
        let each = goal.iter().map(|word| format!("{} is {}", word.name, word.value as i32));
        Some(each.collect::<Vec<_>>().join(" and "))
    }
}
