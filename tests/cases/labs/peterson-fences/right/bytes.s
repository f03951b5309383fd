# The flags are bytes, in words of their own.

        .data
wants:  .byte 0, 0, 0, 0, 0, 0, 0, 0
victim: .byte 0

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t1, $t0, 2
        xori  $t2, $t1, 4
        li    $t3, -1
        sb    $t3, wants($t1)
        sync
        sb    $t0, victim
        sync
spin:   lb    $t3, wants($t2)
        lb    $t4, victim
        xor   $t4, $t4, $t0
        movn  $t3, $zero, $t4
        bnez  $t3, spin
        jr    $ra
release:
        coreid $t0
        sll   $t1, $t0, 2
        sync
        sb    $zero, wants($t1)
        jr    $ra
