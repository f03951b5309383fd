# Gives out numbered tickets, but has a race. See handout.md.

        .text
        .globl take_ticket
take_ticket:
        lw    $v0, next_ticket
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        jr    $ra
