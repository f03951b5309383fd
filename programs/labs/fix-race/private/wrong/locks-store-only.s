# Reads the counter before it takes the lock.
# Fails: tickets: exited with 1

        .data
lock:   .word 0

        .text
        .globl take_ticket
take_ticket:
        lw    $v0, next_ticket
spin:   li    $t0, 1
        tas   $t0, lock
        bnez  $t0, spin
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        sw    $zero, lock
        jr    $ra
