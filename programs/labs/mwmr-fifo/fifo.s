# A FIFO for one core. See handout.md.

        .eqv DEPTH 2

        .data
count:  .word 0                     # how many items it holds
head:   .word 0                     # the offset of the slot to read next
tail:   .word 0                     # the offset of the slot to write next
slots:  .space 4 * DEPTH

        .text
        .globl fifo_write, fifo_read
fifo_write:
        lw    $t1, tail
        sw    $a0, slots($t1)
        addiu $t1, $t1, 4
        andi  $t1, $t1, 4 * DEPTH - 1
        sw    $t1, tail
        lw    $t0, count
        addiu $t0, $t0, 1
        sw    $t0, count
        jr    $ra

fifo_read:
        lw    $t1, head
        lw    $v0, slots($t1)
        addiu $t1, $t1, 4
        andi  $t1, $t1, 4 * DEPTH - 1
        sw    $t1, head
        lw    $t0, count
        addiu $t0, $t0, -1
        sw    $t0, count
        jr    $ra
