# Peterson's tie-breaker: a lock for two cores, from loads and stores alone.
#
# Each core says that it wants the lock, and then offers to wait. If both want it,
# the one that offered last does wait. This relies on the other core seeing our
# stores before we read its flag, which a store buffer does not promise.
#
# Try: simsoc run example:locks/peterson --cores 2 -D FENCES=0
#      simsoc run example:locks/peterson --cores 2 -D FENCES=0 --set core.memory_model=tso
#      simsoc run example:locks/peterson --cores 2 --set core.memory_model=tso
# Only the second fails.

        .cores 1-2
        .eqv JITTER 4               # so that now and then both arrive at the same moment
        .include "../include/fence.inc"

        .data
        .align 6
wants:  .space 2 * 64               # a flag for each core, 64 bytes apart
victim: .word 0                     # the core that waits if both want the lock
        .sync_data wants, 2 * 64
        .sync_data victim

        .macro lock_init
        sll   $t0, $s0, 6
        la    $s4, wants($t0)       # our flag
        xori  $t0, $t0, 64
        la    $s5, wants($t0)       # the other core's
        la    $s6, victim
        .end_macro

        .macro acquire
        .lock_request "peterson"
        li    $t0, 1
        sw    $t0, ($s4)
        fence                       # pso: the flag first
        sw    $s0, ($s6)
        fence                       # tso and pso: both stores before the loads
spin:   lw    $t0, ($s5)
        beqz  $t0, got_it
        lw    $t0, ($s6)
        beq   $t0, $s0, spin
got_it: .lock_acquired "peterson"
        .end_macro

        .macro release
        .lock_release "peterson"
        fence                       # pso: what we wrote under the lock first
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
