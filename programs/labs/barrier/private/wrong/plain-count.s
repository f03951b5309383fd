# Counts the arrivals without an atomic.
# Fails: once

        .data
arrived: .word 0
        .align 5
sense:  .word 0                     # flips each time that the barrier opens

        .text
        .globl barrier
barrier:
        lw    $t2, sense
        lw    $t0, arrived
        addiu $t0, $t0, 1
        sw    $t0, arrived
        ncores $t1
        bne   $t0, $t1, spin
        sw    $zero, arrived        # we are the last: reset, and only then open
        sync
        xori  $t0, $t2, 1
        sw    $t0, sense
spin:   lw    $t0, sense
        beq   $t0, $t2, spin
        jr    $ra
