# Is right under its lock, but first glances at the counter without it.
# Fails: race-free: race

        .data
lock:   .word 0

        .text
        .globl take_ticket
take_ticket:
        lw    $v0, next_ticket
spin:   li    $t0, 1
        tas   $t0, lock
        bnez  $t0, spin
        lw    $v0, next_ticket
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        sw    $zero, lock
        jr    $ra
