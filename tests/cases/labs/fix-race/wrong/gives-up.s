# After 50 failures it stores without sc.

        .text
        .globl take_ticket
take_ticket:
        li    $t2, 50
try:    ll    $v0, next_ticket
        addiu $t0, $v0, 1
        sc    $t0, next_ticket
        bnez  $t0, done
        addiu $t2, $t2, -1
        bnez  $t2, try
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
done:   jr    $ra
