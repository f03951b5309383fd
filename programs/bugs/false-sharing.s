# A bug of speed: private counters share a cache line. -D FIX=1 moves them apart.
#
# No core touches another's counter, and the result is right. But caches trade whole
# lines, so each store takes the line away from the neighbours.
#
# Try: simsoc run example:bugs/false-sharing --cores 4
#      simsoc run example:bugs/false-sharing --cores 4 -D FIX=1
# Compare the cycles, and the misses that the report puts down to false sharing.

        .eqv FIX    0
        .eqv ROUNDS 1000            # additions by each core

        .if FIX
        .eqv SPACING 256            # bytes between two counters: the longest line
        .else
        .eqv SPACING 4
        .endif

        .include "../include/common.inc"

        .cores 1-__MAX_CORES__
        .data
        .align 8
counters: .space __MAX_CORES__ * SPACING

        .text
        .globl main
main:   coreid $s0
        mul   $s0, $s0, SPACING
        la    $s4, counters($s0)
        li    $s2, ROUNDS
round:  blez  $s2, finish
        lw    $t0, ($s4)
        addiu $t0, $t0, 1
        sw    $t0, ($s4)
        addiu $s2, $s2, -1
        b     round

finish: halt_unless_last
        ncores $s1
        mul   $s2, $s1, ROUNDS
        la    $s4, counters
        li    $s3, 0
sum:    lw    $t0, ($s4)
        addu  $s3, $s3, $t0
        addiu $s4, $s4, SPACING
        addiu $s1, $s1, -1
        bnez  $s1, sum
        check_count($s3, $s2)
        halt
