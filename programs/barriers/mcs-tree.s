# Mellor-Crummey and Scott's tree barrier: the fewest signals, 2N - 2, and no atomic.
#
# Every core is a node of two trees. On the way in it has four children, each with a
# byte in one word, so that one load checks them all. On the way out it has two.
#
# Try: simsoc run example:barriers/mcs-tree --cores 32
#      simsoc run example:barriers/dissemination --cores 32

        .include "mcs-tree.inc"
        .include "../include/barrier_harness.inc"
