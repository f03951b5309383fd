# Clears its flag after it has set the next, in a ring of 64.

        .data
next:   .word 0
        .align 5
flags:  .word 1
        .space 64 * 32 - 4
mine:   .space 16 * 32

        .text
        .globl acquire, release
acquire:
        li    $t0, 32
        faa   $t0, next
        andi  $t0, $t0, 2047
        coreid $t1
        sll   $t1, $t1, 5
        sw    $t0, mine($t1)
wait:   lw    $t1, flags($t0)
        beqz  $t1, wait
        jr    $ra
release:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t2, mine($t1)
        addiu $t0, $t2, 32
        andi  $t0, $t0, 2047
        li    $t1, 1
        sw    $t1, flags($t0)
        sw    $zero, flags($t2)
        jr    $ra
