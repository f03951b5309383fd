# An array lock: each waiter takes a number, and watches a cache line of its own.

        .eqv SLOTS 16
        .eqv LINE 32

        .data
next:   .word 0
        .align 5
slots:  .space SLOTS * LINE         # each holds the number that may go in
mine:   .space SLOTS * LINE         # each core's number, while it holds the lock

        .text
        .globl acquire, release
acquire:
        li    $t0, 1
        faa   $t0, next
        coreid $t1
        sll   $t1, $t1, 5
        sw    $t0, mine($t1)
        andi  $t1, $t0, SLOTS - 1
        sll   $t1, $t1, 5
        la    $t1, slots($t1)
spin:   lw    $t2, ($t1)
        bne   $t2, $t0, spin
        jr    $ra

release:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t0, mine($t1)
        addiu $t0, $t0, 1
        andi  $t1, $t0, SLOTS - 1
        sll   $t1, $t1, 5
        sync
        sw    $t0, slots($t1)
        jr    $ra
