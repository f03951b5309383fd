# The load and the store are made under one lock.

        .data
lock:   .word 0

        .text
        .globl take_ticket
take_ticket:
spin:   li    $t0, 1
        tas   $t0, lock
        bnez  $t0, spin
        lw    $v0, next_ticket
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        sync
        sw    $zero, lock
        jr    $ra
