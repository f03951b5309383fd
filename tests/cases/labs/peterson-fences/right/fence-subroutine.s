# The fence is a subroutine.

        .data
wants:  .word 0, 0
victim: .word 0

        .text
        .globl acquire, release
fence:  sync
        jr    $t9
acquire:
        coreid $t0
        sll   $t1, $t0, 2
        xori  $t2, $t1, 4
        li    $t3, 1
        la    $t8, fence
        sw    $t3, wants($t1)
        jalr  $t9, $t8
        sw    $t0, victim
        jalr  $t9, $t8
spin:   lw    $t3, wants($t2)
        beqz  $t3, got
        lw    $t3, victim
        beq   $t3, $t0, spin
got:    jr    $ra
release:
        la    $t8, fence
        jalr  $t9, $t8
        coreid $t0
        sll   $t1, $t0, 2
        sw    $zero, wants($t1)
        jr    $ra
