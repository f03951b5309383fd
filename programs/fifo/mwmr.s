# A FIFO for many writers and many readers, with one lock and a status word.
#
# Whoever holds the lock may change everything, which makes it easy to get right, and
# easy to build in hardware. But writers and readers all queue for that one lock.
#
# Try: simsoc run example:fifo/mwmr --cores 4
#      simsoc run example:fifo/mwmr --cores 16
#      simsoc run example:fifo/mwmr-two-locks --cores 16

        .include "mwmr.inc"

        .data
        mwmr_fifo(fifo)

        .macro fifo_init
        la    $s4, fifo
        .end_macro

        .macro send
        mwmr_write($s4, $a0)
        .end_macro

        .macro receive
        mwmr_read($s4, $v0)
        .end_macro

        .include "../include/fifo_harness.inc"
