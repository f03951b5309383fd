# A bounded buffer under a blocking mutex: a waiter sleeps until the mutex is its own.
#
# Waiting for the mutex now costs no cycles, though going to sleep and waking do. But a
# mutex cannot wait for room or for an item, so for those the tasks still have to poll.
# kernel/semaphore and kernel/monitor put an end to that.
#
# Try: simsoc run example:kernel/blocking-mutex --cores 1
#      simsoc run example:kernel/blocking-mutex --cores 4
# The report counts the mutex's acquisitions by task, whichever core it was on.

        .include "../include/kernel.inc"
        .include "../include/mutex.inc"

        .data
        .align 6
mutex:  .word 0, 0

# Returns with the mutex held and `stored` not equal to %blocked.
        .macro lock_unless(%blocked)
retry:  call(mutex_lock, mutex)
        lw    $t0, stored
        bne   $t0, %blocked, done
        call(mutex_unlock, mutex)
        jal   task_yield
        b     retry
done:
        .end_macro

        .macro send
        lock_unless(SLOTS)
        put
        call(mutex_unlock, mutex)
        .end_macro

        .macro receive
        lock_unless(0)
        take
        call(mutex_unlock, mutex)
        .end_macro

        .include "../include/buffer_harness.inc"
