# The classical two-phase barrier: count everyone in, and then count everyone out.
#
# The last core to arrive opens the gate, and the last to leave shuts it again. The
# second phase makes the barrier safe to use twice in a row, and doubles its cost.
#
# Try: simsoc run example:barriers/two-phase --cores 8
#      simsoc run example:barriers/sense --cores 8
# bugs/barrier-reuse shows what happens with no second phase.

        .include "two-phase.inc"
        .include "../include/barrier_harness.inc"
