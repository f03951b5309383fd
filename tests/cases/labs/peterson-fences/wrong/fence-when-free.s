# A fourth fence, on the way that a core takes when the other does not want the lock.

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
spin:   lw    $t3, wants($t2)
        beqz  $t3, free
        lw    $t3, victim
        beq   $t3, $t0, spin
        jr    $ra
free:   sync
        jr    $ra
release:
        coreid $t0
        sll   $t1, $t0, 2
        sync
        sw    $zero, wants($t1)
        jr    $ra
