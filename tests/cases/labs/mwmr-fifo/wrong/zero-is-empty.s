# A slot that holds 0 counts as empty, so the item 0 is lost.

        .data
wlock:  .word 0
        .align 5
rlock:  .word 0
        .align 5
head:   .word 0
tail:   .word 0
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        li    $t0, 1
        tas   $t0, wlock
        bnez  $t0, fifo_write
        lw    $t1, tail
room:   lw    $t2, slots($t1)
        bnez  $t2, room
        sw    $a0, slots($t1)
        xori  $t1, $t1, 4
        sw    $t1, tail
        sw    $zero, wlock
        jr    $ra
fifo_read:
        li    $t0, 1
        tas   $t0, rlock
        bnez  $t0, fifo_read
        lw    $t1, head
item:   lw    $v0, slots($t1)
        beqz  $v0, item
        sw    $zero, slots($t1)
        xori  $t1, $t1, 4
        sw    $t1, head
        sw    $zero, rlock
        jr    $ra
