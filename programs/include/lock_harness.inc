# The benchmark that drives every lock. Each core adds 1 to a shared counter ROUNDS
# times, under the lock. The last to finish checks that no addition was lost.
#
# Define three macros, and then include this file:
#   lock_init   runs once on each core, before its first acquire
#   acquire     returns holding the lock
#   release     gives the lock up
# They may change $t0-$t9, $a0-$a3, $v0 and $v1, and keep this core's own state in
# $s4-$s7. $s0 is this core's number and $s1 is the number of cores.
#
# Set these with -D, as in -D HOLD=400. A turn takes 3 cycles on the default machine.
        .ifndef ROUNDS
        .eqv ROUNDS 100             # acquisitions by each core
        .endif
        .eqv HOLD   50              # turns of work while holding the lock
        .eqv THINK  50              # turns of work between a release and the next acquire
        .ifndef JITTER
        .eqv JITTER 0               # up to JITTER * THINK more, at random
        .endif

        .include "common.inc"

        .data
        .align 6                    # in a cache line of its own
count:  .word 0
        .align 6

# Cores that repeat the same work fall into step, and then meet in only one way.
        .macro jitter
        .if JITTER * THINK > 0
        sll   $t0, $s2, 6           # a hash of the round and the core
        addu  $t0, $t0, $s0
        mul   $t0, $t0, 0x9e3779b1
        mul   $t0, $t0, $t0
        srl   $t0, $t0, 12
        remu  $t0, $t0, JITTER * THINK
turn:   addiu $t0, $t0, -1
        bgez  $t0, turn
        .endif
        .end_macro

        .text
        .globl main
main:   coreid $s0
        ncores $s1
        lock_init
        li    $s2, ROUNDS
        blez  $s2, finish

round:  acquire
        lw    $s3, count            # if two cores were in here at once,
        delay(HOLD)
        addiu $s3, $s3, 1
        sw    $s3, count            # one would overwrite the other's sum
        release
        delay(THINK)
        jitter
        addiu $s2, $s2, -1
        bnez  $s2, round

finish: halt_unless_last
        lw    $s3, count
        li    $s2, ROUNDS
        mul   $s2, $s2, $s1
        check_count($s3, $s2)
        halt
