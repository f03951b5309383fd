# A bounded buffer with three semaphores: free slots, items, and a guard.
#
# Nobody polls: a task sleeps until exactly what it needs is there. The order of the
# two waits matters. A task that took the guard first would sleep with it.
#
# Try: simsoc run example:kernel/semaphore --cores 1
#      simsoc run example:kernel/semaphore --cores 4
# Then save it, swap the two waits in `receive`, and run it again.

        .include "../include/kernel.inc"
        .include "../include/semaphore.inc"

        .data
        .align 6
free_slots: .word SLOTS, 0
items:  .word 0, 0
guard:  .word 1, 0

# This semaphore serves as a lock, and the marks tell the report so.
        .macro lock
        .lock_request guard
        call(semaphore_wait, guard)
        .lock_acquired guard
        .end_macro

        .macro unlock
        .lock_release guard
        call(semaphore_signal, guard)
        .end_macro

        .macro send
        call(semaphore_wait, free_slots)
        lock
        put
        unlock
        call(semaphore_signal, items)
        .end_macro

        .macro receive
        call(semaphore_wait, items)
        lock
        take
        unlock
        call(semaphore_signal, free_slots)
        .end_macro

        .include "../include/buffer_harness.inc"
