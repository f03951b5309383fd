# Opens with an sc whose result it does not look at.

        .data
count:  .word 0
        .align 7
sense:  .word 0

        .text
        .globl barrier
barrier:
        lw    $t2, sense
        li    $t0, 1
        faa   $t0, count
        addiu $t0, $t0, 1
        ncores $t1
        bne   $t0, $t1, wait
        sw    $zero, count
        ll    $t0, sense
        xori  $t0, $t0, 1
        sc    $t0, sense
wait:   lw    $t0, sense
        beq   $t0, $t2, wait
        jr    $ra
