# Reads the other core's flag before its own can be seen, and trusts what it read.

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
        lw    $t4, wants($t2)
        sync
        sw    $t0, victim
        sync
        beqz  $t4, got
spin:   lw    $t3, wants($t2)
        beqz  $t3, got
        lw    $t3, victim
        beq   $t3, $t0, spin
got:    jr    $ra
release:
        coreid $t0
        sll   $t1, $t0, 2
        sync
        sw    $zero, wants($t1)
        jr    $ra
