# Compare and swap, starting from a guess of 0.

        .text
        .globl take_ticket
take_ticket:
        li    $t0, 0
again:  move  $v0, $t0
        addiu $t1, $t0, 1
        cas   $t0, $t1, next_ticket
        bne   $t0, $v0, again
        jr    $ra
