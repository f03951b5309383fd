# The tournament barrier: a tree whose winners are fixed, so it needs no atomic.
#
# In each round the higher of two cores loses: it reports to the winner and waits.
# Core 0 wins the final. Then every winner wakes those that it beat, latest first.
#
# Try: simsoc run example:barriers/tournament --cores 32
#      simsoc run example:barriers/tournament --cores 32 --protocol dragon
# Each flag has one writer and one reader, which suits an update protocol.

        .include "tournament.inc"
        .include "../include/barrier_harness.inc"
