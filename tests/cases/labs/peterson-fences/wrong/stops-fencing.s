# Core 1 fences only its first two releases.

        .data
wants:  .word 0, 0
victim: .word 0
uses:   .word 0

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
        beqz  $t3, got
        lw    $t3, victim
        beq   $t3, $t0, spin
got:    jr    $ra
release:
        coreid $t0
        sll   $t1, $t0, 2
        beqz  $t0, fence
        lw    $t3, uses
        addiu $t3, $t3, 1
        sw    $t3, uses
        bgt   $t3, 2, free
fence:  sync
free:   sw    $zero, wants($t1)
        jr    $ra
