# Waits for the count to be reset, which a fast core can hide from a slow one.
# Fails: proof: deadlock

        .data
arrived: .word 0

        .text
        .globl barrier
barrier:
        li    $t0, 1
        faa   $t0, arrived
        addiu $t0, $t0, 1
        ncores $t1
        bne   $t0, $t1, spin
        sw    $zero, arrived
        jr    $ra
spin:   lw    $t0, arrived
        bnez  $t0, spin
        jr    $ra
