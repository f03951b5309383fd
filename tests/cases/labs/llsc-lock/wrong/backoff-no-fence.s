# A growing pause hides that the release has no fence.

        .data
lock:   .word 0

        .text
        .globl acquire, release
acquire:
        li    $t2, 0
try:    ll    $t0, lock
        bnez  $t0, pause
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, pause
        jr    $ra
pause:  addi  $t2, $t2, 3
        move  $t3, $t2
turn:   addi  $t3, $t3, -1
        bgtz  $t3, turn
        b     try
release:
        sw    $zero, lock
        sync
        jr    $ra
