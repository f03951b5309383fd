# A dissemination barrier of three stages, which is enough for 8 cores.

        .data
f:      .space 64 * 32
ep:     .space 256

        .text
        .globl barrier
barrier:
        coreid $t0
        ncores $t1
        sll   $t2, $t0, 2
        lw    $t3, ep($t2)
        addiu $t3, $t3, 1
        sw    $t3, ep($t2)
        li    $t4, 1
        li    $t5, 0
stage:  bge   $t4, $t1, done
        bge   $t4, 8, done
        addu  $t6, $t0, $t4
        remu  $t6, $t6, $t1
        sll   $t6, $t6, 5
        addu  $t6, $t6, $t5
        sw    $t3, f($t6)
        sll   $t6, $t0, 5
        addu  $t6, $t6, $t5
wait:   lw    $t7, f($t6)
        blt   $t7, $t3, wait
        sll   $t4, $t4, 1
        addiu $t5, $t5, 4
        b     stage
done:   jr    $ra
