# An elided lock whose transactions do not read the lock.
#
# Each core waits for the lock to be free, and then starts its transaction. If another
# takes the lock meanwhile, nothing aborts it. It can then commit between the holder's
# load and its store, and the holder overwrites what it wrote.
#
# Try: simsoc run example:bugs/unsubscribed --cores 4
#      simsoc run example:bugs/unsubscribed --cores 4 -D FIX=1
#      simsoc explore example:bugs/unsubscribed --cores 2 -D ROUNDS=1 -D HOLD=0 -D THINK=0

        .eqv FIX 0                  # 1 reads the lock inside the transaction
        .eqv SUBSCRIBE FIX
        .eqv TRIES 2
        .eqv JITTER 1

        .include "../include/elision.inc"

        .data
        .align 6
lock:   .word 0

        .macro lock_init
        la    $s4, lock
        .end_macro

        .macro acquire
        elide_acquire(0($s4))
        .end_macro

        .macro release
        elide_release(0($s4))
        .end_macro

        .include "../include/lock_harness.inc"
