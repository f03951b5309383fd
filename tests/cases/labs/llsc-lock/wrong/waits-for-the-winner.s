# Takes a failed sc to mean that another core has the lock, and waits for that core's release.

        .data
lock:   .word 0
        .align 5
releases:
        .word 0

        .text
        .globl acquire, release
acquire:
        lw    $t2, releases
        ll    $t0, lock
        bnez  $t0, acquire
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, lost
        jr    $ra
lost:   lw    $t0, releases
        beq   $t0, $t2, lost
        b     acquire
release:
        sync
        lw    $t0, releases
        addiu $t0, $t0, 1
        sw    $t0, releases
        sync
        sw    $zero, lock
        jr    $ra
