# A bounded buffer as a monitor: one mutex, and a condition variable for each side.
#
# A task that cannot go on sleeps on a condition, and gives up the mutex meanwhile.
# Being woken is only a hint, since another task may get in first. So it tests again:
# `while`, never `if`.
#
# Try: simsoc run example:kernel/monitor --cores 4 -D SLOTS=1
#      simsoc run example:kernel/monitor --cores 4 -D SLOTS=1 -D WAKE=condition_broadcast
#      simsoc run example:kernel/monitor --cores 4 -D SLOTS=1 -D RETEST=0
# The second is right but slower. The third fails.

        .eqv WAKE   condition_signal
        .eqv RETEST 1

        .include "../include/kernel.inc"
        .include "../include/mutex.inc"
        .include "../include/condition.inc"

        .data
        .align 6
mutex:  .word 0, 0
not_full: .word 0
not_empty: .word 0

        .macro wait_while(%blocked, %condition)
test:   lw    $t0, stored
        bne   $t0, %blocked, done
        la    $a1, mutex
        call(condition_wait, %condition)
        .if RETEST
        b     test
        .endif
done:
        .end_macro

        .macro send
        call(mutex_lock, mutex)
        wait_while(SLOTS, not_full)
        put
        call(WAKE, not_empty)
        call(mutex_unlock, mutex)
        .end_macro

        .macro receive
        call(mutex_lock, mutex)
        wait_while(0, not_empty)
        take
        call(WAKE, not_full)
        call(mutex_unlock, mutex)
        .end_macro

        .include "../include/buffer_harness.inc"
