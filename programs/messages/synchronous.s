# Synchronous message passing: send returns only when the message has been received.
#
# The two cores meet, so the sender knows how far the receiver has come. But the order
# of calls now matters: if every core in a ring sends first, none is left to receive.
#
# Try: simsoc run example:messages/synchronous --cores 4
#      simsoc run example:messages/synchronous --cores 4 -D SEND_FIRST=1
# The second deadlocks. With messages/buffered it does not.

        .eqv OFFERED   0            # the fields of a link
        .eqv MESSAGE   4
        .eqv LINK_SIZE 64

        .macro send(%link, %message)
        sw    %message, MESSAGE(%link)
        sync                        # under pso, the next store could overtake that one
        li    $t0, 1
        sw    $t0, OFFERED(%link)
spin:   lw    $t0, OFFERED(%link)
        bnez  $t0, spin
        .end_macro

        .macro receive(%link, %message)
spin:   lw    $t0, OFFERED(%link)
        beqz  $t0, spin
        lw    %message, MESSAGE(%link)
        sw    $zero, OFFERED(%link)
        .end_macro

        .include "../include/message_harness.inc"
