# Counts every turn of its wait in memory, so that no state ever repeats.

        .data
lock:   .word 0
        .align 5
tries:  .space 64 * 32

        .text
        .globl acquire, release
acquire:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t2, tries($t1)
        addiu $t2, $t2, 1
        sw    $t2, tries($t1)
        ll    $t0, lock
        bnez  $t0, acquire
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, acquire
        jr    $ra
release:
        sync
        sw    $zero, lock
        jr    $ra
