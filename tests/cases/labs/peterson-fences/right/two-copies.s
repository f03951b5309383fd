# Code of its own for each core.

        .macro enter(%me, %own, %other)
        li    $t3, 1
        sw    $t3, %own
        sync
        li    $t0, %me
        sw    $t0, victim
        sync
spin:   lw    $t3, %other
        beqz  $t3, got
        lw    $t3, victim
        beq   $t3, $t0, spin
got:    jr    $ra
        .end_macro

        .data
wants0: .word 0
        .align 5
wants1: .word 0
        .align 5
victim: .word 0

        .text
        .globl acquire, release
acquire:
        coreid $t0
        bnez  $t0, one
        enter(0, wants0, wants1)
one:    enter(1, wants1, wants0)
release:
        sync
        coreid $t0
        sll   $t0, $t0, 5
        sw    $zero, wants0($t0)
        jr    $ra
