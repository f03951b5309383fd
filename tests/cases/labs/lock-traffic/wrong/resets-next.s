# Puts `next` back to 0 with a plain store, when others may have taken numbers since.

        .data
next:   .word 0
        .align 5
flags:  .word 1
        .space 16 * 32 - 4
mine:   .space 16 * 32

        .text
        .globl acquire, release
acquire:
        li    $t0, 32
        faa   $t0, next
        bne   $t0, 480, ok
        sw    $zero, next
ok:     andi  $t0, $t0, 511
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
        addi  $t0, $t0, 32
        andi  $t0, $t0, 511
        li    $t1, 1
        sw    $t1, flags($t0)
        jr    $ra
