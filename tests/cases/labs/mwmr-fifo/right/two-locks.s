# A lock for the writers and one for the readers, each held while it waits for the other side.

        .data
wlock:  .word 0
        .align 5
rlock:  .word 0
        .align 5
in:     .word 0
out:    .word 0
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        lw    $t0, wlock
        bnez  $t0, fifo_write
        li    $t0, 1
        tas   $t0, wlock
        bnez  $t0, fifo_write
        lw    $t1, in
room:   lw    $t2, out
        sub   $t2, $t1, $t2
        beq   $t2, 2, room
        andi  $t2, $t1, 1
        sll   $t2, $t2, 2
        sw    $a0, slots($t2)
        addi  $t1, $t1, 1
        sw    $t1, in
        sw    $zero, wlock
        jr    $ra
fifo_read:
        lw    $t0, rlock
        bnez  $t0, fifo_read
        li    $t0, 1
        tas   $t0, rlock
        bnez  $t0, fifo_read
        lw    $t1, out
item:   lw    $t2, in
        beq   $t2, $t1, item
        andi  $t2, $t1, 1
        sll   $t2, $t2, 2
        lw    $v0, slots($t2)
        addi  $t1, $t1, 1
        sw    $t1, out
        sw    $zero, rlock
        jr    $ra
