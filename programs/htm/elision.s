# An elided lock: each critical section is a transaction, with the lock to fall back on.
#
# The transaction reads the lock, and never writes it. So transactions do not conflict
# over the lock, but a core that really takes it aborts them all. Here every critical
# section writes the same counter, which is the worst case: see htm/hash-table.
#
# Try: simsoc run example:htm/elision --cores 4
#      simsoc run example:htm/elision --cores 4 -D HOLD=5 -D THINK=500
#      simsoc explore example:htm/elision --cores 2 -D ROUNDS=2 -D HOLD=0 -D THINK=0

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
