# The sense-reversing barrier: one counter, and a flag that flips in each episode.
#
# The last core to arrive resets the counter and flips the flag, which frees the
# others. Since they wait for 1 in one episode and for 0 in the next, nobody has to
# clear the flag, and a fast core may enter again while a slow one is still leaving.
#
# Try: simsoc run example:barriers/sense --cores 4
#      simsoc run example:barriers/sense --cores 16
# The traffic of an episode grows in step with the cores.

        .include "sense.inc"
        .include "../include/barrier_harness.inc"
