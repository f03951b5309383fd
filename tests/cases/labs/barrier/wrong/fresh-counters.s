# A new counter for each round, until the 100 are used up.

        .data
round:  .space 256
counts: .space 400

        .text
        .globl barrier
barrier:
        coreid $t0
        sll   $t0, $t0, 2
        lw    $t1, round($t0)
        addiu $t2, $t1, 4
        sw    $t2, round($t0)
        li    $t0, 1
        faa   $t0, counts($t1)
        ncores $t2
wait:   lw    $t0, counts($t1)
        bne   $t0, $t2, wait
        jr    $ra
