# After 1,000 looks it decides that the holder has died.

        .data
lock:   .word 0

        .text
        .globl acquire, release
acquire:
        li    $t2, 1000
try:    ll    $t0, lock
        beqz  $t0, take
        addiu $t2, $t2, -1
        bgtz  $t2, try
take:   li    $t0, 1
        sc    $t0, lock
        beqz  $t0, try
        jr    $ra
release:
        sync
        sw    $zero, lock
        jr    $ra
