# A bounded buffer under a yielding mutex: a spinlock that gives up the core between tries.
#
# If the holder has been preempted, spinning cannot help, and yielding lets it run. But
# a waiter stays ready, so it is switched in again and again only to find nothing new.
#
# Try: simsoc run example:kernel/yielding-mutex --cores 1
#      simsoc run example:kernel/yielding-mutex --cores 1 -D YIELD=0
#      simsoc run example:kernel/yielding-mutex --cores 4
# The second spins away the rest of its time slice.

        .eqv YIELD 1

        .include "../include/kernel.inc"

        .data
        .align 6
mutex:  .word 0

        .macro pause
        .if YIELD
        jal   task_yield
        .endif
        .end_macro

        .macro lock
try:    li    $t0, 1
        tas   $t0, mutex
        beqz  $t0, got_it
        pause
        b     try
got_it:
        .end_macro

        .macro unlock
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, mutex
        .end_macro

# Returns with the mutex held and `stored` not equal to %blocked.
        .macro lock_unless(%blocked)
retry:  lw    $t0, stored           # a glance first: pollers must not hog the mutex
        beq   $t0, %blocked, later
        lock
        lw    $t0, stored
        bne   $t0, %blocked, done
        unlock
later:  pause
        b     retry
done:
        .end_macro
        .sync_data stored, 4

        .macro send
        lock_unless(SLOTS)
        put
        unlock
        .end_macro

        .macro receive
        lock_unless(0)
        take
        unlock
        .end_macro

        .include "../include/buffer_harness.inc"
