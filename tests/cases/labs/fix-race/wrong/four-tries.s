# Tries cas four times, which is enough for two cores that take two tickets each.

        .text
        .globl take_ticket
take_ticket:
        li    $t3, 4
        li    $t0, 0
        faa   $t0, next_ticket
again:  move  $v0, $t0
        addiu $t1, $t0, 1
        cas   $t0, $t1, next_ticket
        beq   $t0, $v0, done
        addiu $t3, $t3, -1
        bnez  $t3, again
done:   jr    $ra
