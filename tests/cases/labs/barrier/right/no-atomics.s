# Each core publishes its round, and waits for everyone else's.

        .data
rounds: .space 256

        .text
        .globl barrier
barrier:
        coreid $t0
        sll   $t0, $t0, 2
        lw    $t1, rounds($t0)
        addiu $t1, $t1, 1
        sw    $t1, rounds($t0)
        ncores $t2
        sll   $t2, $t2, 2
next:   addiu $t2, $t2, -4
wait:   lw    $t3, rounds($t2)
        subu  $t3, $t3, $t1
        bltz  $t3, wait
        bnez  $t2, next
        jr    $ra
