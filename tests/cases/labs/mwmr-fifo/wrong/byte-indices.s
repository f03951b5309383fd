# The indices are bytes, and their difference is wrong once `in` has wrapped round.

        .data
wlock:  .word 0
        .align 5
rlock:  .word 0
        .align 5
slots:  .space 8
in:     .byte 0
out:    .byte 0

        .text
        .globl fifo_write, fifo_read
fifo_write:
        li    $t0, 1
        tas   $t0, wlock
        bnez  $t0, fifo_write
        lbu   $t1, in
room:   lbu   $t2, out
        subu  $t2, $t1, $t2
        bge   $t2, 2, room
        andi  $t2, $t1, 1
        sll   $t2, $t2, 2
        sw    $a0, slots($t2)
        addiu $t1, $t1, 1
        sb    $t1, in
        sw    $zero, wlock
        jr    $ra
fifo_read:
        li    $t0, 1
        tas   $t0, rlock
        bnez  $t0, fifo_read
        lbu   $t1, out
item:   lbu   $t2, in
        beq   $t2, $t1, item
        andi  $t2, $t1, 1
        sll   $t2, $t2, 2
        lw    $v0, slots($t2)
        addiu $t1, $t1, 1
        sb    $t1, out
        sw    $zero, rlock
        jr    $ra
