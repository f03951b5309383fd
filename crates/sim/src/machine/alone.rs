//! Misses of a core that has the machine to itself for a while.
//!
//! Each is granted as soon as the bus is free, so it can be served on the spot, with no request and
//! no turn. Only one that another core or an observer of locks could notice needs those.

use simsoc_arch::access::Access;
use simsoc_base::event::Origin;
use simsoc_base::units::Cycle;
use simsoc_memory::cache::data::DataCache;
use simsoc_memory::coherence::MemorySystem;
use simsoc_memory::interconnect::Fabric;
use simsoc_memory::sink::EventSink;

use crate::run_ahead::{LoneBus, ServedMiss};
use crate::tile::BusPort;

pub(super) struct IdleBus<'a, 's> {
    pub memory: &'a mut MemorySystem,
    pub fabric: &'a mut Fabric,
    pub out: &'a mut EventSink<'s>,
}

impl LoneBus for IdleBus<'_, '_> {
    fn serve(
        &mut self,
        cache: &mut DataCache,
        port: &mut BusPort,
        issue: Origin,
        access: &Access,
        limit: Cycle,
    ) -> Option<ServedMiss> {
        let (IdleBus { memory, fabric, out }, core) = (self, issue.core);
        if let Some(line) = cache.buffered() {
            let cycle = Some(fabric.first_grant(port.free_at)).filter(|&at| at <= issue.cycle)?;
            if std::mem::take(&mut port.is_requesting) {
                fabric.withdraw(core);
            }
            fabric.note_uncontended_grant(core);
            let mut tenure = fabric.open(cycle);
            memory.write_back(cache, core, line, &mut tenure);
            let origin = Origin { cycle, core, pc: port.evictor };
            port.free_at = out.tenure(origin, &mut tenure, port.free_at, fabric, memory);
        }
        let requested = issue.cycle + 1;
        let granted = Some(fabric.first_grant(requested)).filter(|&at| at < limit)?;
        let mut tenure = fabric.open(granted);
        let performed = memory.serve_unshared(cache, core, access, &mut tenure)?;
        fabric.note_uncontended_grant(core);
        let cause = tenure.stall();
        let done =
            out.tenure(Origin { cycle: granted, ..issue }, &mut tenure, requested, fabric, memory);
        (port.free_at, port.evictor) = (done, issue.pc);
        Some(ServedMiss { answer: performed.old, granted, done, cause })
    }
}
