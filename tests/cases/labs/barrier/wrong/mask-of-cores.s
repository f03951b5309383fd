# A bit for each core in one word, which has room for 32.

        .data
here:   .word 0
sense:  .word 0

        .text
        .globl barrier
barrier:
        lw    $t2, sense
        coreid $t0
        li    $t1, 1
        sllv  $t3, $t1, $t0
        move  $t4, $t3
        faa   $t4, here
        addu  $t4, $t4, $t3
        ncores $t0
        sllv  $t1, $t1, $t0
        addiu $t1, $t1, -1
        bne   $t4, $t1, wait
        sw    $zero, here
        xori  $t0, $t2, 1
        sw    $t0, sense
wait:   lw    $t0, sense
        beq   $t0, $t2, wait
        jr    $ra
