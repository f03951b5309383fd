//! Memory transactions in the untimed machine.
//!
//! One that is open may abort in any state, for any cause that real hardware has, and none is too
//! large to commit. The reduction runs a transaction as one transition, just after the state in
//! which it has only begun: an abort leaves no trace, so one there stands for all that come later.

use simsoc_arch::access::Access;
use simsoc_arch::htm::{Checkpoint, SPONTANEOUS, Sets};
use simsoc_arch::sync::SyncObject;
use simsoc_base::event::Abort;
use simsoc_base::units::{Addr, CoreId, LineAddr};

use super::state::Shared;
use super::trace::Action;
use super::transition::{Choice, Interpreter};

impl Shared {
    /// What a core with an open transaction can do. One that has lost its sets to a conflict can
    /// only abort.
    pub fn transaction_choices(&self, id: CoreId) -> impl Iterator<Item = Choice> + use<> {
        let is_alive = self.sets.contains_key(&id);
        let all = [Choice::Run].into_iter().chain(SPONTANEOUS.map(Choice::Abort));
        all.filter(move |&choice| is_alive || choice == Choice::Abort(Abort::Conflict))
    }
}

impl Interpreter<'_> {
    #[inline]
    pub(super) fn in_transaction(&self) -> bool {
        self.core.checkpoint.is_some()
    }

    /// The core has executed the `tstart rd` at `pc`.
    pub(super) fn begin_transaction(&mut self, pc: Addr, rd: u8) {
        self.clear_dead_registers();
        self.core.checkpoint = Some(Box::new(Checkpoint::new(&self.core.cpu, rd)));
        self.shared.sets.insert(self.id, Sets::default());
        self.record_at(pc, Action::Begin);
        self.has_begun_transaction = true;
    }

    pub(super) fn commit_transaction(&mut self, pc: Addr) {
        if self.core.checkpoint.take().is_some_and(|checkpoint| checkpoint.has_elided) {
            self.shared.locks.withdraw(self.id);
        }
        self.is_closed = true;
        let sets = self.shared.sets.remove(&self.id).unwrap_or_default();
        for line in sets.written() {
            self.shared.monitor.observe_write(self.id, line.start());
        }
        // Who takes or frees a lock inside a transaction is not followed.
        let changed =
            self.lock_words_found.iter().filter(|lock| sets.undo.contains_key(&lock.addr));
        self.coverage.passed_on.extend(changed.map(|lock| SyncObject::At(lock.addr)));
        self.record_at(pc, Action::Commit);
    }

    pub(super) fn abort(&mut self, cause: Abort) {
        let Some(checkpoint) = self.core.checkpoint.take() else { return };
        self.record(Action::Abort(cause));
        self.written.extend(self.shared.sets.remove(&self.id).unwrap_or_default().undo);
        checkpoint.restore(&mut self.core.cpu, cause);
        (self.core.annotations_fired, self.core.second_word) = (0, false);
        self.shared.monitor.close(self.id);
    }

    /// Undoes the transactions of other cores that conflict with an access to `addr`.
    #[inline]
    pub(super) fn detect_conflicts(&mut self, addr: Addr, writes: bool) {
        if self.shared.sets.is_empty() {
            return;
        }
        let line = LineAddr::of(addr, self.config.l1d.line);
        self.shared.sets.retain(|&core, sets| {
            let conflicts = core != self.id && sets.conflicts(line, writes);
            if conflicts {
                self.written.extend(&sets.undo);
            }
            !conflicts
        });
    }

    /// Notes that the core's transaction has made `access`, and found the word `old`.
    pub(super) fn track(&mut self, access: &Access, old: u32) {
        let line = LineAddr::of(access.addr, self.config.l1d.line);
        self.shared.sets.entry(self.id).or_default().note(line, access, old);
        self.shared.monitor.observe_own(self.id, access);
    }
}
