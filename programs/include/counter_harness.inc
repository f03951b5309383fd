# The benchmark that drives the counters that need no lock. Define increment(%word),
# which may change $t0-$t9, and then include this file.
#
# Set these with -D. A turn takes 3 cycles on the default machine.
        .eqv ROUNDS 100             # additions by each core
        .eqv THINK  10              # turns of work between additions

        .include "common.inc"

        .data
        .align 6
count:  .word 0
        .sync_data count

        .text
        .globl main
main:   la    $s0, count
        li    $s2, ROUNDS
round:  blez  $s2, finish
        increment(0($s0))
        delay(THINK)
        addiu $s2, $s2, -1
        b     round

finish: halt_unless_last
        lw    $s3, count
        ncores $s1
        mul   $s2, $s1, ROUNDS
        check_count($s3, $s2)
        halt
