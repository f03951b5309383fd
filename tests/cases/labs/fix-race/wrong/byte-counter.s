# Counts in the low byte only.

        .data
lock:   .word 0

        .text
        .globl take_ticket
take_ticket:
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, take_ticket
        lbu   $v0, next_ticket
        addiu $t0, $v0, 1
        sb    $t0, next_ticket
        sw    $zero, lock
        jr    $ra
