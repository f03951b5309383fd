//! The routines of the C, OpenMP and C++ libraries that are followed, by their symbols.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Routine {
    Lock(LockKind, Attempt),
    Unlock(LockKind),
    ConditionWait,
    ConditionSignal,
    BarrierWait,
    SemaphoreInit,
    SemaphoreWait,
    SemaphorePost,
    Create,
    Join,
    Exit,
    Once,
    /// What C++ puts around the initialisation of a function's static variable.
    GuardAcquire,
    GuardRelease,
    /// The C library's `syscall`, with which C++ and programs themselves wait on futexes.
    Syscall,
    Allocate(Size),
    Free,
    Parallel,
    /// A function that the compiler has made of an OpenMP construct.
    Body,
    /// One that copies a task's private variables.
    TaskCopy,
    TeamBarrier,
    /// The barrier of `copyprivate`, which the thread that runs the `single` passes in two calls.
    CopyStart,
    Task,
    TaskLoop,
    TaskWait,
    TaskWaitDepend,
    TaskGroupStart,
    TaskGroupEnd,
    /// Gives the number of the caller's next section, or 0.
    Section,
    /// Gives whether the caller is to run a `single`.
    Single,
    /// Gives whether another team of `target teams` is to run.
    NextTeam,
    Teams,
    /// `ordered`, and its form with `depend`.
    OrderedStart,
    OrderedEnd,
    ThreadNumber,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LockKind {
    Mutex,
    Spinlock,
    Read,
    Write,
    Stream,
    OmpLock,
    /// `critical` with a name, without one, and an `atomic` that no instruction can do.
    NamedCritical,
    Critical,
    Atomic,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attempt {
    Blocks,
    Timed,
    Tries,
}

/// Where a routine of the allocator has its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Size {
    First,
    Second,
    Product,
    /// In the third argument, with the result stored through the first.
    Third,
}

use Attempt::*;
use LockKind::*;
use Routine::*;

/// Each routine with its symbols, apart by spaces.
pub(super) const ROUTINES: &[(Routine, &str)] = &[
    (Body, ""),
    (TaskCopy, ""),
    (Lock(Mutex, Blocks), "pthread_mutex_lock mtx_lock"),
    (Lock(Mutex, Timed), "pthread_mutex_timedlock pthread_mutex_clocklock mtx_timedlock"),
    (Lock(Mutex, Timed), "__pthread_mutex_timedlock64 __pthread_mutex_clocklock64"),
    (Lock(Mutex, Tries), "pthread_mutex_trylock mtx_trylock"),
    (Unlock(Mutex), "pthread_mutex_unlock mtx_unlock"),
    (Lock(Spinlock, Blocks), "pthread_spin_lock"),
    (Lock(Spinlock, Tries), "pthread_spin_trylock"),
    (Unlock(Spinlock), "pthread_spin_unlock"),
    (Lock(Read, Blocks), "pthread_rwlock_rdlock"),
    (Lock(Read, Timed), "pthread_rwlock_timedrdlock pthread_rwlock_clockrdlock"),
    (Lock(Read, Timed), "__pthread_rwlock_timedrdlock64 __pthread_rwlock_clockrdlock64"),
    (Lock(Read, Tries), "pthread_rwlock_tryrdlock"),
    (Lock(Write, Blocks), "pthread_rwlock_wrlock"),
    (Lock(Write, Timed), "pthread_rwlock_timedwrlock pthread_rwlock_clockwrlock"),
    (Lock(Write, Timed), "__pthread_rwlock_timedwrlock64 __pthread_rwlock_clockwrlock64"),
    (Lock(Write, Tries), "pthread_rwlock_trywrlock"),
    (Unlock(Write), "pthread_rwlock_unlock"),
    (Lock(Stream, Blocks), "flockfile"),
    (Lock(Stream, Tries), "ftrylockfile"),
    (Unlock(Stream), "funlockfile"),
    (ConditionWait, "pthread_cond_wait pthread_cond_timedwait pthread_cond_clockwait"),
    (ConditionWait, "__pthread_cond_timedwait64 __pthread_cond_clockwait64 cnd_wait cnd_timedwait"),
    (ConditionSignal, "pthread_cond_signal pthread_cond_broadcast cnd_signal cnd_broadcast"),
    (BarrierWait, "pthread_barrier_wait"),
    (SemaphoreInit, "sem_init"),
    (SemaphoreWait, "sem_wait sem_trywait sem_timedwait sem_clockwait"),
    (SemaphoreWait, "__sem_timedwait64 __sem_clockwait64"),
    (SemaphorePost, "sem_post"),
    (Create, "pthread_create"),
    (Join, "pthread_join pthread_tryjoin_np pthread_timedjoin_np pthread_clockjoin_np thrd_join"),
    (Exit, "exit _exit quick_exit"),
    (Once, "pthread_once call_once"),
    (GuardAcquire, "__cxa_guard_acquire"),
    (GuardRelease, "__cxa_guard_release __cxa_guard_abort"),
    (Syscall, "syscall"),
    (Allocate(Size::First), "malloc valloc"),
    (Allocate(Size::Second), "realloc memalign aligned_alloc"),
    (Allocate(Size::Product), "calloc"),
    (Allocate(Size::Third), "posix_memalign"),
    (Free, "free"),
    (Parallel, "GOMP_parallel GOMP_parallel_sections GOMP_parallel_reductions"),
    (Parallel, "GOMP_parallel_loop_static GOMP_parallel_loop_dynamic GOMP_parallel_loop_guided"),
    (Parallel, "GOMP_parallel_loop_runtime GOMP_parallel_loop_nonmonotonic_runtime"),
    (Parallel, "GOMP_parallel_loop_nonmonotonic_dynamic GOMP_parallel_loop_nonmonotonic_guided"),
    (Parallel, "GOMP_parallel_loop_maybe_nonmonotonic_runtime"),
    (TeamBarrier, "GOMP_barrier GOMP_loop_end GOMP_sections_end GOMP_single_copy_end"),
    (TeamBarrier, "GOMP_barrier_cancel GOMP_loop_end_cancel GOMP_sections_end_cancel"),
    (TeamBarrier, "GOMP_workshare_task_reduction_unregister"),
    (CopyStart, "GOMP_single_copy_start"),
    (Lock(OmpLock, Blocks), "omp_set_lock omp_set_nest_lock"),
    (Lock(OmpLock, Tries), "omp_test_lock omp_test_nest_lock"),
    (Unlock(OmpLock), "omp_unset_lock omp_unset_nest_lock"),
    (Lock(NamedCritical, Blocks), "GOMP_critical_name_start"),
    (Unlock(NamedCritical), "GOMP_critical_name_end"),
    (Lock(Critical, Blocks), "GOMP_critical_start"),
    (Unlock(Critical), "GOMP_critical_end"),
    (Lock(Atomic, Blocks), "GOMP_atomic_start"),
    (Unlock(Atomic), "GOMP_atomic_end"),
    (Task, "GOMP_task"),
    (TaskLoop, "GOMP_taskloop GOMP_taskloop_ull"),
    (TaskWait, "GOMP_taskwait"),
    (TaskWaitDepend, "GOMP_taskwait_depend"),
    (TaskGroupStart, "GOMP_taskgroup_start"),
    (TaskGroupEnd, "GOMP_taskgroup_end"),
    (Section, "GOMP_sections_start GOMP_sections2_start GOMP_sections_next"),
    (Single, "GOMP_single_start"),
    (NextTeam, "GOMP_teams4"),
    (Teams, "GOMP_teams_reg"),
    (OrderedStart, "GOMP_ordered_start GOMP_doacross_wait GOMP_doacross_ull_wait"),
    (OrderedEnd, "GOMP_ordered_end GOMP_doacross_post GOMP_doacross_ull_post"),
    (ThreadNumber, "omp_get_thread_num"),
];

/// The place in [`ROUTINES`] of a function that the compiler has made, if `symbol` names one.
pub(super) fn outlined(symbol: &str) -> Option<u8> {
    let (_, rest) = symbol.split_once("._omp_")?;
    let place = ["fn.", "cpyfn."].iter().position(|kind| rest.starts_with(kind))?;
    (!rest.contains(".cold") && !rest.contains(".part")).then_some(place as u8)
}

impl Routine {
    /// Whether its return matters.
    pub fn returns(self) -> bool {
        !matches!(
            self,
            Unlock(_)
                | ConditionSignal
                | SemaphoreInit
                | SemaphorePost
                | Exit
                | ThreadNumber
                | OrderedEnd
                | TaskGroupStart
        )
    }

    /// Whether only the race check needs it, so that other runs are spared its probes.
    pub fn only_orders(self) -> bool {
        matches!(
            self,
            ConditionSignal
                | Exit
                | Once
                | GuardAcquire
                | GuardRelease
                | Free
                | TaskCopy
                | CopyStart
                | Task
                | TaskLoop
                | TaskGroupStart
                | Section
                | Single
                | NextTeam
                | Teams
                | OrderedEnd
                | ThreadNumber
        )
    }

    /// Whether the program's own code may run before it returns.
    pub fn calls_back(self) -> bool {
        matches!(
            self,
            Once | Parallel
                | Body
                | TaskCopy
                | TeamBarrier
                | CopyStart
                | Task
                | TaskLoop
                | TaskWait
                | TaskWaitDepend
                | TaskGroupEnd
                | Teams
        )
    }

    /// Whether it can matter which thread calls it first. The others only block, or only let go.
    pub fn is_switch_point(self) -> bool {
        matches!(
            self,
            Lock(..)
                | ConditionWait
                | ConditionSignal
                | SemaphoreWait
                | SemaphorePost
                | Once
                | GuardAcquire
                | Exit
                | Syscall
        )
    }
}

impl LockKind {
    /// As the report calls it.
    pub fn name(self) -> &'static str {
        match self {
            Mutex => "mutex",
            Spinlock => "spinlock",
            Read | Write => "rwlock",
            Stream => "stream",
            OmpLock => "omp_lock",
            NamedCritical | Critical | Atomic => "critical",
        }
    }

    /// Whether a call that takes such a lock has done so, given its result.
    pub fn is_taken(self, attempt: Attempt, result: u32) -> bool {
        const OWNER_DIED: u32 = 165;
        match (self, attempt) {
            (OmpLock, Tries) => result != 0,
            (Mutex | Spinlock | Read | Write, _) | (Stream, Tries) => {
                result == 0 || result == OWNER_DIED
            }
            _ => true,
        }
    }
}
