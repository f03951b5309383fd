# Reads the sense after arriving, when it may have flipped already.
# Fails: once: One interleaving fails

        .data
arrived: .word 0
        .align 5
sense:  .word 0                     # flips each time that the barrier opens

        .text
        .globl barrier
barrier:
        li    $t0, 1
        faa   $t0, arrived
        lw    $t2, sense
        addiu $t0, $t0, 1
        ncores $t1
        bne   $t0, $t1, spin
        sw    $zero, arrived        # we are the last: reset, and only then open
        sync
        xori  $t0, $t2, 1
        sw    $t0, sense
spin:   lw    $t0, sense
        beq   $t0, $t2, spin
        jr    $ra
