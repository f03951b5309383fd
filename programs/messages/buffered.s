# Buffered message passing: send leaves the message in the link, and goes on.
#
# A sender waits only when the buffer is full, so a core that is slow for a moment
# does not hold up its neighbour, and all the cores of a ring may send first.
#
# Try: simsoc run example:messages/buffered --cores 4 -D SEND_FIRST=1
#      simsoc run example:messages/buffered --cores 8 -D THINK=500
#      simsoc run example:messages/synchronous --cores 8 -D THINK=500

        .eqv SLOTS 8                # messages that a link holds: a power of two
        .if SLOTS < 1 || SLOTS > 256 || SLOTS & (SLOTS - 1)
        .error "SLOTS must be a power of two, up to 256"
        .endif

        .eqv TAKEN     0            # the fields of a link: messages ever taken out,
        .eqv SENT      64           # messages ever put in,
        .eqv BUFFER    68           # and the slots
        .eqv LINK_SIZE (BUFFER + 4 * SLOTS + 63) & -64

# Puts in $t2 the link's address plus the offset of the slot for message number $t1.
        .macro slot(%link)
        andi  $t2, $t1, SLOTS - 1
        sll   $t2, $t2, 2
        addu  $t2, $t2, %link
        .end_macro

        .macro send(%link, %message)
        lw    $t1, SENT(%link)
full:   lw    $t0, TAKEN(%link)
        subu  $t0, $t1, $t0
        beq   $t0, SLOTS, full
        slot(%link)
        sw    %message, BUFFER($t2)
        sync                        # under pso, the next store could overtake that one
        addiu $t1, $t1, 1
        sw    $t1, SENT(%link)
        .end_macro

        .macro receive(%link, %message)
        lw    $t1, TAKEN(%link)
empty:  lw    $t0, SENT(%link)
        beq   $t0, $t1, empty
        slot(%link)
        lw    %message, BUFFER($t2)
        addiu $t1, $t1, 1
        sw    $t1, TAKEN(%link)
        .end_macro

        .include "../include/message_harness.inc"
