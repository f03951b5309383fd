# Two writers that both saw room can leave three items in it.

        .data
lock:   .word 0
count:  .word 0
head:   .word 0
tail:   .word 0
slots:  .space 16

        .text
        .globl fifo_write, fifo_read
fifo_write:
        lw    $t2, count
        bge   $t2, 2, fifo_write
a:      li    $t0, 1
        tas   $t0, lock
        bnez  $t0, a
        lw    $t2, count
        blt   $t2, 3, p
        sw    $zero, lock
        b     fifo_write
p:      lw    $t1, tail
        sw    $a0, slots($t1)
        addiu $t1, $t1, 4
        andi  $t1, $t1, 12
        sw    $t1, tail
        addiu $t2, $t2, 1
        sw    $t2, count
        sw    $zero, lock
        jr    $ra
fifo_read:
        lw    $t2, count
        beqz  $t2, fifo_read
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, fifo_read
        lw    $t2, count
        bgtz  $t2, g
        sw    $zero, lock
        b     fifo_read
g:      lw    $t1, head
        lw    $v0, slots($t1)
        addiu $t1, $t1, 4
        andi  $t1, $t1, 12
        sw    $t1, head
        addiu $t2, $t2, -1
        sw    $t2, count
        sw    $zero, lock
        jr    $ra
