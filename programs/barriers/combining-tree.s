# The combining-tree barrier: many small counters in place of one big one.
#
# Two cores meet at each node of a binary tree. The first waits there, and the second
# climbs on for both. Whoever passes the root goes back down, and frees those that it
# met. No word is ever wanted by more than two cores.
#
# Try: simsoc run example:barriers/combining-tree --cores 32 -D CHECK=0
#      simsoc run example:barriers/combining-tree --cores 32 -D CHECK=0 --protocol directory
# A bus carries one transaction at a time, so a tree gains nothing there.

        .include "combining-tree.inc"
        .include "../include/barrier_harness.inc"
