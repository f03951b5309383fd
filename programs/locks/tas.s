# Test-and-set: the simplest spinlock, and the hardest on the bus.
#
# Every try is a write, so the lock's line jumps from one waiting cache to the next
# for as long as the lock is held. The holder must even queue to release it.
#
# Try: simsoc run example:locks/tas --cores 4
#      simsoc run example:locks/tas --cores 4 -D HOLD=400
# The traffic grows with the hold time. Then do the same with locks/ttas.

        .data
        .align 6
lock:   .word 0                     # 0 is free, 1 is taken

        .macro lock_init
        la    $s4, lock
        .end_macro

        .macro acquire
spin:   li    $t0, 1
        tas   $t0, ($s4)            # store 1 and get the old word, as one step
        bnez  $t0, spin             # it was 1 already: someone else has the lock
        .end_macro

        .macro release
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
