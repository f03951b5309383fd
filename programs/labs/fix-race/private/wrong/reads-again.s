# Adds atomically, but then reads the counter to learn its number.
# Fails: tickets: exited with 1

        .text
        .globl take_ticket
take_ticket:
        li    $t0, 1
        faa   $t0, next_ticket
        lw    $v0, next_ticket
        addiu $v0, $v0, -1
        jr    $ra
