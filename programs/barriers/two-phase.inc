# The two-phase barrier.

        .data
        .align 6
inside: .word 0
        .align 6                    # arrivals should not disturb the waiters
gate:   .word 0                     # 1 is open
        .sync_data gate

        .macro barrier_init
        la    $s4, inside
        la    $s5, gate
        .end_macro

        .macro barrier
        .barrier_arrive "two_phase"
        li    $t0, 1
        faa   $t0, ($s4)            # an atomic waits for our earlier stores, like sync
        addiu $t0, $t0, 1
        bne   $t0, $s1, shut
        li    $t0, 1                # we are the last in
        sw    $t0, ($s5)
shut:   lw    $t0, ($s5)
        beqz  $t0, shut

        li    $t0, -1
        faa   $t0, ($s4)
        bne   $t0, 1, open
        sw    $zero, ($s5)          # we are the last out
open:   lw    $t0, ($s5)
        bnez  $t0, open
        .barrier_leave "two_phase"
        .end_macro
