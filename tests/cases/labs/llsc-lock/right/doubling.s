# Exponential back-off with no limit, and the owner's number in the lock.

        .data
lock:   .word -1

        .text
        .globl acquire, release
acquire:
        li    $t2, 1
try:    ll    $t0, lock
        bgez  $t0, pause
        coreid $t0
        sc    $t0, lock
        beqz  $t0, pause
        jr    $ra
pause:  move  $t3, $t2
turn:   beqz  $t3, longer
        addiu $t3, $t3, -1
        b     turn
longer: sll   $t2, $t2, 1
        b     try
release:
        li    $t0, -1
        sync
        sw    $t0, lock
        jr    $ra
