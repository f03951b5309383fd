# Waits by the cycle counter, which no proof can follow.

        .data
lock:   .word 0

        .text
        .globl acquire, release
acquire:
        ll    $t0, lock
        bnez  $t0, pause
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, pause
        jr    $ra
pause:  rdhwr $t1, $2
turn:   lw    $t0, lock
        rdhwr $t2, $2
        subu  $t2, $t2, $t1
        blt   $t2, 50, turn
        b     acquire
release:
        sync
        sw    $zero, lock
        jr    $ra
