# Counts with ll and sc, and keeps each core's sense in a byte.

        .data
count:  .word 0
        .align 5
sense:  .word 0
        .align 5
mine:   .space 64

        .text
        .globl barrier
barrier:
        coreid $t0
        lb    $t3, mine($t0)
        xori  $t3, $t3, 1
        sb    $t3, mine($t0)
again:  ll    $t1, count
        addi  $t2, $t1, 1
        move  $t1, $t2
        sc    $t1, count
        beq   $t1, $zero, again
        ncores $t1
        bne   $t2, $t1, wait
        sw    $zero, count
        sw    $t3, sense
wait:   lw    $t1, sense
        bne   $t1, $t3, wait
        jr    $ra
