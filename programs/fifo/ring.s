# A ring FIFO from one producer to one consumer, with no lock and no atomic.
#
# Each index has a single writer, so plain stores are enough: the producer advances
# `written` and the consumer advances `taken`. What matters is the order. An item
# must be in its slot before `written` says so.
#
# Core 0 sends the numbers 1 to ROUNDS, and core 1 checks that each arrives once and
# in order. Any other cores have nothing to do.
#
# Try: simsoc run example:fifo/ring --cores 2
#      simsoc run example:fifo/ring --cores 2 --protocol dragon
#      simsoc run example:fifo/ring --cores 2 -D SLOTS=1

        .cores 2-
        .eqv ROUNDS 1000            # items to send
        .eqv SLOTS  16              # items that the ring holds: a power of two
        .eqv THINK  10              # turns of work to make an item

        .if SLOTS < 1 || SLOTS & (SLOTS - 1)
        .error "SLOTS must be a power of two"
        .endif

        .include "../include/common.inc"

        .data
        .align 6
written: .word 0                    # items ever put in
        .align 6
taken:  .word 0                     # items ever taken out
        .align 6
ring:   .space 4 * SLOTS
        .align 6
        .sync_data written
        .sync_data taken

# Puts in $t1 the offset of the slot for item number $s0.
        .macro slot_offset
        andi  $t1, $s0, SLOTS - 1
        sll   $t1, $t1, 2
        .end_macro

        .text
        .globl main
        .entry producer, 0
        .entry consumer, 1
main:   halt

producer:
        li    $s0, 0                # our copy of `written`
        li    $s1, ROUNDS
produce:
        bge   $s0, $s1, main
        delay(THINK)
full:   lw    $t0, taken
        subu  $t0, $s0, $t0
        beq   $t0, SLOTS, full
        slot_offset
        addiu $s0, $s0, 1
        sw    $s0, ring($t1)
        sync                        # under pso, the next store could overtake that one
        sw    $s0, written
        b     produce

consumer:
        li    $s0, 0                # our copy of `taken`
        li    $s1, ROUNDS
        li    $s2, 0                # items that were the one we expected
consume:
        bge   $s0, $s1, finish
empty:  lw    $t0, written
        beq   $t0, $s0, empty
        slot_offset
        lw    $t2, ring($t1)
        addiu $s0, $s0, 1
        sw    $s0, taken            # only now may the producer use the slot again
        bne   $t2, $s0, consume
        addiu $s2, $s2, 1
        b     consume

finish: check_count($s2, $s1)
        halt
