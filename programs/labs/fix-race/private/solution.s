# One atomic reads the counter and adds to it.

        .text
        .globl take_ticket
take_ticket:
        li    $v0, 1
        faa   $v0, next_ticket
        jr    $ra
