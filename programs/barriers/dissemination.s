# The dissemination barrier: news of each arrival spreads to twice as many each round.
#
# In round k a core signals the one 2^k places on, and waits for the one 2^k places
# back. After log N rounds it has heard, at some remove, from all. There is no wake-up
# phase, so the path is the shortest of all, but there are N log N signals.
#
# Try: simsoc run example:barriers/dissemination --cores 4
#      simsoc run example:barriers/dissemination --cores 32
# On a bus the signals queue, and their number decides the time.

        .include "dissemination.inc"
        .include "../include/barrier_harness.inc"
