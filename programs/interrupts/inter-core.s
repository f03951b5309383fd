# Cores wake each other with interrupts, and pass a baton round a ring.
#
# A core that waits for the baton sleeps: it runs no instruction and leaves the bus
# alone. Its neighbour wakes it with a store to the inter-core interrupt device.
#
# Try: simsoc run example:interrupts/inter-core --cores 4
# Nearly all cycles are idle ones. Compare the instructions with a spinning program's.

        .eqv ROUNDS 20              # laps of the ring

        .include "../include/common.inc"
        .include "../include/cop0.inc"

        .data
baton:  .word 0                     # how often it has been passed
        .sync_data baton

        .ktext 0x80000180
handler:
        lui   $k0, LOWER_LINE >> 16 # not `sw $zero, LOWER_LINE`, which would change $at
        sw    $zero, LOWER_LINE & 0xffff($k0)
        li    $k1, 1                # tells the program that it has been called
        eret

        .text
        .globl main
main:   di                          # a call that came before this has set $k1 already
        coreid $s0
        ncores $s1
        addiu $s4, $s0, 1
        remu  $s4, $s4, $s1         # the next core
        mul   $s2, $s1, ROUNDS
        move  $s3, $s0              # what the baton will say when it is our turn
        bnez  $s0, lap
        li    $k1, 1                # core 0 has it at first

lap:    bge   $s3, $s2, finish
sleep:  bnez  $k1, run
        wait                        # ends when a line is up, even with interrupts off
        ei                          # the handler runs here
        di
        b     sleep
run:    li    $k1, 0
        lw    $t0, baton
        bne   $t0, $s3, wrong
        addiu $t0, $t0, 1
        sw    $t0, baton
        sw    $s4, RAISE_LINE       # a store to a device waits for earlier ones, like sync
        addu  $s3, $s3, $s1
        b     lap

wrong:  fail("a core was woken out of turn\n")

finish: halt_unless_last
        lw    $s3, baton
        check_count($s3, $s2)
        halt
