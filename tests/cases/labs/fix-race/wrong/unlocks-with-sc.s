# Frees its lock with an sc that it does not check.

        .data
lock:   .word 0

        .text
        .globl take_ticket
take_ticket:
        ll    $t0, lock
        bnez  $t0, take_ticket
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, take_ticket
        lw    $v0, next_ticket
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        ll    $t0, lock
        li    $t0, 0
        sc    $t0, lock
        jr    $ra
