# The sense-reversing barrier: one counter, and a flag that flips in each episode.
#
# The last core to arrive resets the counter and flips the flag, which frees the
# others. Since they wait for 1 in one episode and for 0 in the next, nobody has to
# clear the flag, and a fast core may enter again while a slow one is still leaving.
#
# Try: simsoc run example:barriers/sense --cores 4
#      simsoc run example:barriers/sense --cores 16
# The traffic of an episode grows in step with the cores.

        .data
        .align 6
arrived: .word 0
        .align 6                    # arrivals should not disturb the waiters
sense:  .word 0
        .sync_data sense

        .macro barrier_init
        la    $s4, arrived
        la    $s5, sense
        li    $s6, 0                # this core's own sense
        .end_macro

        .macro barrier
        .barrier_arrive sense
        xori  $s6, $s6, 1
        li    $t0, 1
        faa   $t0, ($s4)            # an atomic waits for our earlier stores, like sync
        addiu $t0, $t0, 1
        bne   $t0, $s1, spin
        sw    $zero, ($s4)          # we are the last
        sync                        # the reset must be seen before anyone comes again
        sw    $s6, ($s5)
spin:   lw    $t0, ($s5)
        bne   $t0, $s6, spin
        .barrier_leave sense
        .end_macro

        .include "../include/barrier_harness.inc"
