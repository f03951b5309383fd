# The numbers are bytes, and are compared by size.

        .data
next:   .word 0
        .align 5
slots:  .space 16 * 32
mine:   .space 16 * 32

        .text
        .globl acquire, release
acquire:
        li    $t0, 1
        faa   $t0, next
        andi  $t0, $t0, 255
        coreid $t1
        sll   $t1, $t1, 5
        sw    $t0, mine($t1)
        andi  $t1, $t0, 15
        sll   $t1, $t1, 5
wait:   lbu   $t2, slots($t1)
        blt   $t2, $t0, wait
        jr    $ra
release:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t0, mine($t1)
        addiu $t0, $t0, 1
        andi  $t1, $t0, 15
        sll   $t1, $t1, 5
        sb    $t0, slots($t1)
        jr    $ra
