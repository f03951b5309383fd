# Fifteen flags are one too few when all sixteen cores want the lock.

        .data
next:   .word 0
        .align 5
flags:  .word 1
        .space 15 * 32 - 4
mine:   .space 16 * 32

        .text
        .globl acquire, release
acquire:
        li    $t0, 1
        faa   $t0, next
        remu  $t0, $t0, 15
        sll   $t0, $t0, 5
        coreid $t1
        sll   $t1, $t1, 5
        sw    $t0, mine($t1)
wait:   lw    $t1, flags($t0)
        beqz  $t1, wait
        sw    $zero, flags($t0)
        jr    $ra
release:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t0, mine($t1)
        addiu $t0, $t0, 32
        bne   $t0, 480, set
        li    $t0, 0
set:    li    $t1, 1
        sw    $t1, flags($t0)
        jr    $ra
