# ll and sc, with a pause that doubles up to a limit.

        .text
        .globl take_ticket
take_ticket:
        li    $t2, 2
try:    ll    $v0, next_ticket
        addi  $t0, $v0, 1
        sc    $t0, next_ticket
        bnez  $t0, done
        move  $t3, $t2
pause:  addi  $t3, $t3, -1
        bnez  $t3, pause
        bge   $t2, 256, try
        add   $t2, $t2, $t2
        j     try
done:   jr    $ra
