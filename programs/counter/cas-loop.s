# A lock-free counter: read, add, and compare-and-swap; if that fails, try again.
#
# A failure means that another core succeeded, so the counter as a whole always moves
# on, even if a core stops dead in the middle. One unlucky core can fail for ever.
#
# Try: simsoc run example:counter/cas-loop --cores 8
#      simsoc run example:counter/wait-free --cores 8
# The difference in traffic is the failed tries.

        .macro increment(%word)
        lw    $t0, %word
retry:  move  $t1, $t0
        addiu $t2, $t0, 1
        cas   $t0, $t2, %word       # $t0 gets what was there
        bne   $t0, $t1, retry
        .end_macro

        .include "../include/counter_harness.inc"
