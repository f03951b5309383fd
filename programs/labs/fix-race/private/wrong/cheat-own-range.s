# Gives each core ten numbers of its own, and writes the final count.
# Fails: tickets: out of order

        .data
taken:  .space 4 * 64

        .text
        .globl take_ticket
take_ticket:
        coreid $t0
        sll   $t1, $t0, 2
        lw    $t2, taken($t1)
        addiu $t3, $t2, 1
        sw    $t3, taken($t1)
        mul   $v0, $t0, 10
        addu  $v0, $v0, $t2
        li    $t0, 40
        sw    $t0, next_ticket
        jr    $ra
