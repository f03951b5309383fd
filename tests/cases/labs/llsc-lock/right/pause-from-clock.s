# Pauses for a time that it takes from the cycle counter.

        .data
lock:   .word 0

        .text
        .globl acquire, release
acquire:
        lw    $t0, lock
        bnez  $t0, pause
        ll    $t0, lock
        bnez  $t0, pause
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, pause
        jr    $ra
pause:  rdhwr $t1, $2
        andi  $t1, $t1, 31
turn:   addiu $t1, $t1, -1
        bgez  $t1, turn
        b     acquire
release:
        sync
        sw    $zero, lock
        jr    $ra
