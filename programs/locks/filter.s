# The filter lock: Peterson's tie-breaker for any number of cores.
#
# There are N - 1 levels to pass, and each holds back the last core to reach it. So
# at most N - 1 cores pass the first, and at most one passes the last. Even a core
# that is alone reads every other core's level N - 1 times.
#
# Try: simsoc run example:locks/filter --cores 4
#      simsoc run example:locks/filter --cores 16
#      simsoc explore example:locks/filter --cores 2 -D ROUNDS=1 -D FENCES=0 --set core.memory_model=tso

        .eqv ROUNDS 10              # fewer than for the other locks: this one is slow
        .include "../include/fence.inc"

        .cores 1-64
        .data
        .align 6
level:  .space 64                   # a byte for each core: the level it is at, or 0
victim: .space 64                   # a byte for each level: the last core to reach it
        .sync_data level, 64
        .sync_data victim, 64

        .macro lock_init
        .end_macro

        .macro acquire
        .lock_request "filter"
        li    $t1, 0                # our level
climb:  addiu $t1, $t1, 1
        beq   $t1, $s1, got_it
        sb    $t1, level($s0)
        fence                       # pso: the level first
        sb    $s0, victim($t1)
        fence                       # tso and pso: both stores before the loads
        li    $t2, 0                # a rival
rival:  beq   $t2, $s0, next
spin:   lbu   $t0, victim($t1)
        bne   $t0, $s0, climb       # a later core has taken our place
        lbu   $t0, level($t2)
        bge   $t0, $t1, spin
next:   addiu $t2, $t2, 1
        bne   $t2, $s1, rival
        b     climb
got_it: .lock_acquired "filter"
        .end_macro

        .macro release
        .lock_release "filter"
        fence                       # pso: what we wrote under the lock first
        sb    $zero, level($s0)
        .end_macro

        .include "../include/lock_harness.inc"
