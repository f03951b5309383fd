# A lock in the hardware lock memory, which needs no atomic instruction.
#
# The 256 words from 0xffff1000 are a device. Reading one returns it and, if it was
# 0, sets it to 1. No cache holds them, so each try is one short transaction.
#
# Try: simsoc run example:locks/hardware --cores 4
#      simsoc run example:locks/hardware --cores 4 --protocol none
# The lock works even without coherence, but the cached counter does not.

        .eqv LOCK_MEMORY 0xffff1000

        .macro lock_init
        li    $s4, LOCK_MEMORY
        .end_macro

        .macro acquire
spin:   lw    $t0, ($s4)            # 0 means that it was free, and is now ours
        bnez  $t0, spin
        .end_macro

        .macro release
        sw    $zero, ($s4)          # an uncached store waits for our earlier ones, like sync
        .end_macro

        .include "../include/lock_harness.inc"
