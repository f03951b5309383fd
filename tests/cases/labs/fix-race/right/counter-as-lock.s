# Swaps -1 into the counter while it works on it.

        .text
        .globl take_ticket
take_ticket:
        li    $v0, -1
        xchg  $v0, next_ticket
        bltz  $v0, take_ticket
        addiu $t0, $v0, 1
        xchg  $t0, next_ticket
        jr    $ra
