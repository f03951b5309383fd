# No lock: each call takes a number, and waits until its slot has come to that number.

        .data
writes: .word 0
reads:  .word 0
turn:   .word 0, 2
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        li    $t0, 1
        faa   $t0, writes
        andi  $t1, $t0, 1
        sll   $t1, $t1, 2
        sll   $t0, $t0, 1
room:   lw    $t2, turn($t1)
        bne   $t2, $t0, room
        sw    $a0, slots($t1)
        addiu $t0, $t0, 1
        sw    $t0, turn($t1)
        jr    $ra
fifo_read:
        li    $t0, 1
        faa   $t0, reads
        andi  $t1, $t0, 1
        sll   $t1, $t1, 2
        sll   $t0, $t0, 1
        addiu $t0, $t0, 1
item:   lw    $t2, turn($t1)
        bne   $t2, $t0, item
        lw    $v0, slots($t1)
        addiu $t0, $t0, 3
        sw    $t0, turn($t1)
        jr    $ra
