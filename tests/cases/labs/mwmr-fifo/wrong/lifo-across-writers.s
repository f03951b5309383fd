# An item overtakes one from another writer.

        .data
lock:   .word 0
count:  .word 0
slots:  .space 8
who:    .word 0

        .text
        .globl fifo_write, fifo_read
fifo_write:
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, fifo_write
        lw    $t2, count
        blt   $t2, 8, p
        sw    $zero, lock
        b     fifo_write
p:      coreid $t3
        lw    $t4, who
        sw    $t3, who
        beqz  $t2, put
        beq   $t3, $t4, put
        lw    $t5, slots
        sw    $a0, slots
        sw    $t4, who
        sw    $t5, slots+4
        b     fin
put:    sw    $a0, slots($t2)
fin:    addiu $t2, $t2, 4
        sw    $t2, count
        sw    $zero, lock
        jr    $ra
fifo_read:
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, fifo_read
        lw    $t2, count
        bgtz  $t2, g
        sw    $zero, lock
        b     fifo_read
g:      lw    $v0, slots
        lw    $t1, slots+4
        sw    $t1, slots
        addiu $t2, $t2, -4
        sw    $t2, count
        sw    $zero, lock
        jr    $ra
