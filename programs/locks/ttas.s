# Test-and-test-and-set: wait by reading, and try only when the lock looks free.
#
# A waiting core spins on its own cached copy and leaves the bus alone. A release
# invalidates every copy, and then all the waiters rush for the lock at once.
#
# Try: simsoc run example:locks/ttas --cores 4 -D HOLD=400
#      simsoc run example:locks/ttas --cores 16
# The traffic hardly grows with the hold time, but it does with the waiters.

        .data
        .align 6
lock:   .word 0                     # 0 is free, 1 is taken

        .macro lock_init
        la    $s4, lock
        .end_macro

        .macro acquire
spin:   lw    $t0, ($s4)            # a cache hit, until the holder writes
        bnez  $t0, spin
        li    $t0, 1
        tas   $t0, ($s4)
        bnez  $t0, spin             # another waiter was quicker
        .end_macro

        .macro release
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
