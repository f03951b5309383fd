# A lossy ring FIFO: the producer never waits, and overwrites the oldest item.
#
# This suits readings from a sensor, where fresh matters more than complete. The
# consumer must notice when it has been lapped, even in the middle of reading a slot.
#
# Core 0 sends the numbers 1 to ROUNDS. Core 1 checks that each item is the one that
# belongs at its place, and counts those that it missed. Other cores have nothing to do.
#
# Try: simsoc run example:fifo/lossy --cores 2
#      simsoc run example:fifo/lossy --cores 2 -D THINK=100
# A slower producer loses nothing. fifo/ring never does, but makes the producer wait.

        .cores 2-
        .eqv ROUNDS 1000            # items to send
        .eqv SLOTS  16              # a power of two; one slot is always being written
        .eqv THINK  10              # turns of work to make an item
        .eqv USE    40              # turns of work to use one

        .if SLOTS < 2 || SLOTS & (SLOTS - 1)
        .error "SLOTS must be a power of two, and at least 2"
        .endif

        .include "../include/common.inc"

        .data
        .align 6
written: .word 0                    # items ever put in
        .align 6
ring:   .space 4 * SLOTS
        .sync_data written
        .sync_data ring, 4 * SLOTS  # a slot may be overwritten while it is read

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
produce:
        bge   $s0, ROUNDS, main
        delay(THINK)
        slot_offset
        addiu $s0, $s0, 1
        sync                        # pso: `written` must show that this slot is in use
        sw    $s0, ring($t1)
        sync                        # pso: the item before the news of it
        sw    $s0, written
        b     produce

consumer:
        li    $s0, 0                # items taken or missed
        li    $s1, 0                # items missed
consume:
        bge   $s0, ROUNDS, finish
empty:  lw    $t0, written
        beq   $t0, $s0, empty
        slot_offset
        lw    $t2, ring($t1)
        lw    $t0, written          # was the slot still ours when we read it?
        subu  $t0, $t0, $s0
        bge   $t0, SLOTS, lapped
        addiu $s0, $s0, 1
        delay(USE)
        beq   $t2, $s0, consume
        fail("an item was not the one that belongs at its place\n")

lapped: subu  $t0, $t0, SLOTS / 2   # skip far enough not to be lapped again at once
        addu  $s0, $s0, $t0
        addu  $s1, $s1, $t0
        b     consume

finish: subu  $s0, $s0, $s1
        print_text("received ")
        print_number($s0)
        print_text(" in order, and missed ")
        print_number($s1)
        print_text("\n")
        halt
