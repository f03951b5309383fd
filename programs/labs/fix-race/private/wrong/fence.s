# Adds a fence, which orders accesses but does not join them.
# Fails: tickets: exited with 1

        .text
        .globl take_ticket
take_ticket:
        lw    $v0, next_ticket
        sync
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        jr    $ra
