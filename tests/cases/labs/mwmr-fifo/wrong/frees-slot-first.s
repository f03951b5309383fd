# Two locks. The reader moves `out` on, and only then reads the slot.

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
        li    $t0, 1
        tas   $t0, wlock
        bnez  $t0, fifo_write
        lw    $t1, in
room:   lw    $t2, out
        subu  $t2, $t1, $t2
        beq   $t2, 8, room
        andi  $t2, $t1, 4
        sw    $a0, slots($t2)
        addiu $t1, $t1, 4
        sw    $t1, in
        sw    $zero, wlock
        jr    $ra
fifo_read:
        li    $t0, 1
        tas   $t0, rlock
        bnez  $t0, fifo_read
        lw    $t1, out
item:   lw    $t2, in
        beq   $t2, $t1, item
        andi  $t2, $t1, 4
        addiu $t1, $t1, 4
        sw    $t1, out
        lw    $v0, slots($t2)
        sw    $zero, rlock
        jr    $ra
