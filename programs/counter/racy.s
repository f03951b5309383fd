# A bug: the lost update. Cores add to one counter with no lock.
#
# Adding takes a load and a store. If two cores both load 7, both store 8. The
# caches are coherent all along: coherence does not make the two steps one.
# The other two programs under counter/ are fixes, and so is any under locks/.
#
# Try: simsoc run example:counter/racy --cores 1
#      simsoc run example:counter/racy --cores 4

        .eqv ROUNDS 1000            # additions by each core
        .eqv HOLD   5               # turns of work between the load and the store
        .eqv THINK  0               # turns of work between additions

        .include "../include/common.inc"

        .data
        .align 6
count:  .word 0
        .align 6

        .text
        .globl main
main:   la    $s0, count
        li    $s2, ROUNDS
        blez  $s2, finish
round:  lw    $t0, ($s0)
        delay(HOLD)
        addiu $t0, $t0, 1
        sw    $t0, ($s0)            # wipes out whatever was added since our load
        delay(THINK)
        addiu $s2, $s2, -1
        bnez  $s2, round

finish: halt_unless_last
        lw    $s3, ($s0)
        ncores $s1
        li    $s2, ROUNDS
        mul   $s2, $s2, $s1
        check_count($s3, $s2)
        halt
