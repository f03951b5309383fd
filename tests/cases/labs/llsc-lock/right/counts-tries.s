# Counts each core's failed tries in memory, and frees the lock with an sc in a loop.

        .data
lock:   .word 0
        .align 5
tries:  .space 64 * 32

        .text
        .globl acquire, release
acquire:
        ll    $t0, lock
        bnez  $t0, failed
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, failed
        jr    $ra
failed: coreid $t1
        sll   $t1, $t1, 5
        lw    $t2, tries($t1)
        addiu $t2, $t2, 1
        sw    $t2, tries($t1)
look:   lw    $t0, lock
        bnez  $t0, look
        b     acquire
release:
        ll    $t0, lock
        li    $t0, 0
        sc    $t0, lock
        beqz  $t0, release
        jr    $ra
