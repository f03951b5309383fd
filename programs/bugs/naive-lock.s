# A bug: a "lock" made of a plain load and a plain store.
#
# Two cores can both read 0 before either stores 1, and then both go in. The marks
# let the simulator see it. locks/tas is the fix: it makes the two steps one.
#
# Try: simsoc run example:bugs/naive-lock --cores 2

        .data
        .align 6
lock:   .word 0

        .macro lock_init
        la    $s4, lock
        .end_macro

        .macro acquire
        .lock_request lock
spin:   lw    $t0, ($s4)
        bnez  $t0, spin
        li    $t0, 1                # another core may read 0 at this very moment
        sw    $t0, ($s4)
        .lock_acquired lock
        .end_macro

        .macro release
        .lock_release lock
        sync
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
