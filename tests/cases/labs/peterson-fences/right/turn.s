# Gives the turn to the other core, and tests it first.

        .data
flag:   .word 0, 0
turn:   .word 0

        .text
        .globl acquire, release
acquire:
        coreid $t0
        xori  $t1, $t0, 1
        sll   $t2, $t0, 2
        sll   $t3, $t1, 2
        li    $t4, 1
        sw    $t4, flag($t2)
        sync
        sw    $t1, turn
        sync
spin:   lw    $t4, turn
        bne   $t4, $t1, got
        lw    $t4, flag($t3)
        bnez  $t4, spin
got:    jr    $ra
release:
        sync
        coreid $t0
        sll   $t0, $t0, 2
        sw    $zero, flag($t0)
        jr    $ra
