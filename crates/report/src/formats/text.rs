//! A line for each instruction, access, transaction and change of state, in the order of time.

use std::collections::HashMap;
use std::io::{self, Write};

use simsoc_analysis::{AccessFinder, DataAccess, portable_path};
use simsoc_sim::{Addr, CoreSet, Detail, Event, EventKind, HtmEvent, Sent, Transaction};

use super::{TraceTopic, TraceWriter, Traced, supplier_name};
use crate::report::Report;
use crate::words::{counted, printable, ranges};

pub(super) struct TextTrace {
    run: Traced,
    finder: AccessFinder,
    /// By address, the latest word there and its description.
    instructions: HashMap<Addr, (u32, String)>,
    is_over: bool,
}

impl TextTrace {
    pub fn new(run: Traced) -> TextTrace {
        TextTrace { run, finder: <_>::default(), instructions: <_>::default(), is_over: false }
    }

    fn wants(&self, topic: TraceTopic) -> bool {
        self.run.filter.topics.is_empty() || self.run.filter.topics.contains(&topic)
    }

    fn address(&self, addr: Addr) -> String {
        match self.run.image.symbol_at(addr.0) {
            Some(_) => format!("{addr} <{}>", printable(&self.run.image.name_of(addr.0))),
            None => addr.to_string(),
        }
    }

    fn instruction(&mut self, pc: Addr, word: u32) -> &str {
        if self.instructions.get(&pc).is_none_or(|(known, _)| *known != word) {
            let image = &self.run.image;
            let place = image.line_at(pc.0).and_then(|span| {
                let file = portable_path(&image.files.get(span.file as usize)?.name);
                Some(format!("{file}:{}", span.line))
            });
            let place = printable(&place.unwrap_or_else(|| image.name_of(pc.0)));
            let text = format!("{pc} {:30} # {place}", simsoc_isa::disassemble(word, pc.0));
            self.instructions.insert(pc, (word, text));
        }
        &self.instructions[&pc].1
    }

    fn transaction(&self, event: &Event<'_>, transaction: &Transaction) -> String {
        let cores = |verb: &str, cores: CoreSet| {
            let numbers: Vec<u16> = cores.iter().map(|core| core.0).collect();
            (!cores.is_empty()).then(|| format!("{verb} {}", ranges(&numbers)))
        };
        let from = supplier_name(transaction.supplier).map(|name| format!(" from {name}"));
        let data = counted(transaction.bytes.into(), "byte") + &from.unwrap_or_default();
        let parts = [
            Some(format!(
                "{} {}",
                simsoc_sim::Category::name(transaction.kind),
                self.address(transaction.addr)
            )),
            (transaction.bytes > 0).then_some(data),
            cores("invalidates", transaction.invalidated),
            cores("updates", transaction.updated),
            Some(match self.run.protocol.messages() {
                Some(_) => format!("asked at {}", transaction.requested),
                None => format!("queued {}", event.cycle - transaction.requested),
            }),
            Some(format!("done at {}", transaction.done)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join("; ")
    }
}

impl TraceWriter for TextTrace {
    /// Past the last wanted cycle, the machine may run at full speed again.
    fn detail(&self) -> Detail {
        let only_bus =
            self.run.filter.topics == [TraceTopic::Bus] && self.run.protocol.messages().is_none();
        if self.is_over || only_bus { Detail::Shared } else { Detail::Everything }
    }

    fn start(&mut self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "#   cycle core event")
    }

    fn event(&mut self, event: &Event<'_>, out: &mut dyn Write) -> io::Result<()> {
        self.is_over |= event.cycle.0 >= self.run.filter.cycles.end;
        let access = self.finder.find(event);
        if !self.run.wants_event(event) {
            return Ok(());
        }
        let mut line = |what: &str, text: &str| {
            writeln!(out, "{:>9} {:>4} {what:5} {text}", event.cycle.0, event.core.0)
        };
        match event.kind {
            EventKind::Instruction { word, .. }
                if self.wants(TraceTopic::Instructions) && self.run.wants_word(event.pc) =>
            {
                line("exec", self.instruction(event.pc, word))?;
            }
            EventKind::Bus(ref transaction)
                if self.wants(TraceTopic::Bus) && self.run.wants_line(transaction.addr) =>
            {
                line("bus", &self.transaction(event, transaction))?;
            }
            EventKind::Message(Sent { kind, addr, from, to, flits, leaves, arrives })
                if self.wants(TraceTopic::Bus) && self.run.wants_line(addr) =>
            {
                let (kind, flits) = (printable(kind), counted(flits.into(), "flit"));
                let way = format!("tile {from} at {leaves} to tile {to} at {arrives}");
                line("send", &format!("{kind} {}; {flits}; {way}", self.address(addr)))?;
            }
            EventKind::Htm(what) if self.wants(TraceTopic::States) => {
                let text = match what {
                    HtmEvent::Begin => "begins".into(),
                    HtmEvent::Commit { .. } => "commits".into(),
                    HtmEvent::Conflict { line, .. } => {
                        format!("loses {}", self.address(line.start()))
                    }
                    HtmEvent::Abort(cause) => format!("is aborted by {}", cause.phrase()),
                };
                line("htm", &text)?;
            }
            EventKind::Transition { line: changed, from, trigger, to }
                if from != to
                    && self.wants(TraceTopic::States)
                    && self.run.wants_line(changed.start()) =>
            {
                let [from, to] =
                    [from, to].map(|state| printable(self.run.protocol.state_name(state)));
                let (changed, cause) = (
                    self.address(changed.start()),
                    printable(self.run.protocol.trigger_name(trigger)),
                );
                line("state", &format!("{changed} {from} -> {to} on {cause}"))?;
            }
            _ => {}
        }
        match access {
            Some(DataAccess { addr, write })
                if self.wants(TraceTopic::Accesses) && self.run.wants_word(addr) =>
            {
                line(if write { "write" } else { "read" }, &self.address(addr))
            }
            _ => Ok(()),
        }
    }

    fn finish(&mut self, _: &Report, _: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}
