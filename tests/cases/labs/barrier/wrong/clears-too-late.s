# Four counters in turn. Core 0 clears the next one when a fast core may already have used it.

        .data
round:  .space 256
counts: .space 16

        .text
        .globl barrier
barrier:
        coreid $t4
        sll   $t0, $t4, 2
        lw    $t1, round($t0)
        addiu $t3, $t1, 4
        andi  $t3, $t3, 12
        sw    $t3, round($t0)
        li    $t0, 1
        faa   $t0, counts($t1)
        ncores $t2
wait:   lw    $t0, counts($t1)
        blt   $t0, $t2, wait
        bnez  $t4, done
        lw    $t0, counts($t3)
        blt   $t0, $t2, done
        sw    $zero, counts($t3)
done:   jr    $ra
