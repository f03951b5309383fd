# Burns's and Lamport's one-bit lock, from lw and sw alone.

        .data
flags:  .space 256
        .sync_data flags

        .text
        .globl take_ticket
take_ticket:
        coreid $t0
        sll   $t0, $t0, 2
        ncores $t4
        sll   $t4, $t4, 2
start:  li    $t1, 1
        sw    $t1, flags($t0)
        li    $t2, 0
lower:  beq   $t2, $t0, higher
        lw    $t1, flags($t2)
        bnez  $t1, yield
        addiu $t2, $t2, 4
        b     lower
yield:  sw    $zero, flags($t0)
stay:   lw    $t1, flags($t2)
        bnez  $t1, stay
        b     start
higher: addiu $t2, $t2, 4
        beq   $t2, $t4, inside
wait:   lw    $t1, flags($t2)
        bnez  $t1, wait
        b     higher
inside: lw    $v0, next_ticket
        addiu $t1, $v0, 1
        sw    $t1, next_ticket
        sw    $zero, flags($t0)
        jr    $ra
