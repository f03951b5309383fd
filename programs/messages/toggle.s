# The set/reset toggle: one word of data, and a flag that says whose turn it is.
#
# Only the writer sets the flag and only the reader resets it, so no atomic is needed.
# The two can never work on the buffer at once, and every item costs a round trip.
#
# Try: simsoc run example:messages/toggle --cores 2
#      simsoc run example:messages/toggle --cores 2 --protocol dragon
#      simsoc run example:messages/toggle --cores 3 -D WRITERS=2
# The last fails: two writers can both find the flag reset. messages/channel is the fix.

        .eqv WRITERS 1
        .eqv READERS 1

        .data
        .align 6
full:   .word 0
buffer: .word 0
        .sync_data full, 4

        .macro fifo_init
        .end_macro

        .macro send
spin:   lw    $t0, full
        bnez  $t0, spin
        sw    $a0, buffer
        sync                        # under pso, the next store could overtake that one
        li    $t0, 1
        sw    $t0, full
        .end_macro

        .macro receive
spin:   lw    $t0, full
        beqz  $t0, spin
        lw    $v0, buffer
        sw    $zero, full           # no model here lets a store overtake a load
        .end_macro

        .include "../include/fifo_harness.inc"
