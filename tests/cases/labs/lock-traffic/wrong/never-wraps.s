# A new flag for each acquisition, until the 128 are used up.

        .data
next:   .word 0
        .align 5
mine:   .space 16 * 32
flags:  .word 1
        .space 128 * 32

        .text
        .globl acquire, release
acquire:
        li    $t0, 32
        faa   $t0, next
        coreid $t1
        sll   $t1, $t1, 5
        sw    $t0, mine($t1)
wait:   lw    $t1, flags($t0)
        beqz  $t1, wait
        jr    $ra
release:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t0, mine($t1)
        li    $t1, 1
        sw    $t1, flags+32($t0)
        jr    $ra
