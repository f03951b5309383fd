# Pauses for longer after each look.

        .data
wants:  .word 0, 0
victim: .word 0

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t1, $t0, 2
        xori  $t2, $t1, 4
        li    $t3, 1
        sw    $t3, wants($t1)
        sync
        sw    $t0, victim
        sync
        li    $t5, 0
spin:   lw    $t3, wants($t2)
        beqz  $t3, got
        lw    $t3, victim
        bne   $t3, $t0, got
        addiu $t5, $t5, 1
        li    $t6, 0
turn:   addiu $t6, $t6, 1
        blt   $t6, $t5, turn
        b     spin
got:    jr    $ra
release:
        coreid $t0
        sll   $t1, $t0, 2
        sync
        sw    $zero, wants($t1)
        jr    $ra
