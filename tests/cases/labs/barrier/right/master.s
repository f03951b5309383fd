# Core 0 collects a flag from each other core, and then clears them all.

        .data
flags:  .space 256

        .text
        .globl barrier
barrier:
        coreid $t0
        beqz  $t0, master
        sll   $t0, $t0, 2
        li    $t1, 1
        sw    $t1, flags($t0)
held:   lw    $t1, flags($t0)
        bnez  $t1, held
        jr    $ra
master: ncores $t2
        sll   $t2, $t2, 2
        li    $t0, 4
gather: beq   $t0, $t2, open
        lw    $t1, flags($t0)
        beqz  $t1, gather
        addiu $t0, $t0, 4
        b     gather
open:   addiu $t0, $t0, -4
        beqz  $t0, done
        sw    $zero, flags($t0)
        b     open
done:   jr    $ra
