# The flag holds a count of uses in a byte, and the 256th looks like no wish at all.

        .data
wants:  .word 0, 0
victim: .word 0
uses:   .word 0, 0

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t1, $t0, 2
        xori  $t2, $t1, 4
        lw    $t3, uses($t1)
        addiu $t3, $t3, 1
        sw    $t3, uses($t1)
        sb    $t3, wants($t1)
        sync
        sw    $t0, victim
        sync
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
