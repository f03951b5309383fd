# Lamport's fast lock: seven loads and stores when nobody else wants it.
#
# A core signs `door`, finds `owner` empty, signs that too, and checks that `door`
# still bears its name. Only if it does not must it wait for all the other cores to
# settle, and see who signed `owner` last. A core can starve.
#
# Try: simsoc run example:locks/lamport-fast --cores 8 -D THINK=5000
#      simsoc run example:locks/bakery --cores 8 -D THINK=5000
#      simsoc run example:locks/lamport-fast --cores 2 -D FENCES=0 --set core.memory_model=tso
# With little contention, compare the waits of the first two.

        .eqv ROUNDS 20              # fewer than for the other locks: contention is costly
        .eqv JITTER 4               # so that now and then two arrive at the same moment
        .include "../include/fence.inc"

        .cores 1-__MAX_CORES__
        .data
        .align 6
door:   .word 0                     # both hold a core's number plus 1
        .align 6
owner:  .word 0
        .align 6
trying: .space __MAX_CORES__        # a byte for each core
        .sync_data door
        .sync_data owner
        .sync_data trying, __MAX_CORES__

        .macro lock_init
        addiu $s4, $s0, 1           # our name
        .end_macro

        .macro acquire
        .lock_request "lamport_fast"
start:  sb    $s4, trying($s0)
        sw    $s4, door
        fence                       # tso and pso: the stores before the load
        lw    $t0, owner
        beqz  $t0, claim
        sb    $zero, trying($s0)
lost:   lw    $t0, owner
        bnez  $t0, lost
        b     start
claim:  sw    $s4, owner
        fence                       # tso and pso: the store before the load
        lw    $t0, door
        beq   $t0, $s4, got_it      # the fast path
        sb    $zero, trying($s0)
        li    $t1, 0
settle: lbu   $t0, trying($t1)
        bnez  $t0, settle
        addiu $t1, $t1, 1
        bne   $t1, $s1, settle
        lw    $t0, owner
        bne   $t0, $s4, lost
got_it: .lock_acquired "lamport_fast"
        .end_macro

        .macro release
        .lock_release "lamport_fast"
        fence                       # pso: what we wrote under the lock first
        sw    $zero, owner
        fence                       # pso: or a core that waits for us reads the old owner
        sb    $zero, trying($s0)
        .end_macro

        .include "../include/lock_harness.inc"
