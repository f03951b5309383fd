# The exchange lock: swap a register with the lock, until you come away with the key.
#
# There is exactly one 0, the key. It is either in the lock or in the holder's
# register, and a swap can neither copy it nor lose it. Releasing is one more swap.
#
# Try: simsoc run example:locks/xchg --cores 4
#      simsoc run example:locks/xchg --cores 4 --set atomics.rmw=bus-lock
# It loads the bus as locks/tas does.

        .data
        .align 6
lock:   .word 0

        .macro lock_init
        la    $s4, lock
        li    $s5, 1
        .end_macro

        .macro acquire
spin:   xchg  $s5, ($s4)
        bnez  $s5, spin
        .end_macro

        .macro release
        xchg  $s5, ($s4)            # an atomic waits for our earlier stores, like sync
        .end_macro

        .include "../include/lock_harness.inc"
