# Opens the barrier before it resets the count.
# Fails: proof: One interleaving fails

        .data
arrived: .word 0
        .align 5
sense:  .word 0                     # flips each time that the barrier opens

        .text
        .globl barrier
barrier:
        lw    $t2, sense
        li    $t0, 1
        faa   $t0, arrived
        addiu $t0, $t0, 1
        ncores $t1
        bne   $t0, $t1, spin
        xori  $t0, $t2, 1
        sw    $t0, sense
        sw    $zero, arrived
spin:   lw    $t0, sense
        beq   $t0, $t2, spin
        jr    $ra
