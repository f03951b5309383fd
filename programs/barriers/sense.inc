# The sense-reversing barrier.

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
