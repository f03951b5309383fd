# Semaphores count the slots, but the slots are claimed with faa and used with no lock.

        .macro down(%s)
try:    lw    $t0, %s
        blez  $t0, try
        addiu $t1, $t0, -1
        move  $t2, $t0
        cas   $t2, $t1, %s
        bne   $t2, $t0, try
        .end_macro

        .data
empty:  .word 2
full:   .word 0
head:   .word 0
tail:   .word 0
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        down(empty)
        li    $t1, 4
        faa   $t1, tail
        andi  $t1, $t1, 4
        sw    $a0, slots($t1)
        li    $t0, 1
        faa   $t0, full
        jr    $ra
fifo_read:
        down(full)
        li    $t1, 4
        faa   $t1, head
        andi  $t1, $t1, 4
        lw    $v0, slots($t1)
        li    $t0, 1
        faa   $t0, empty
        jr    $ra
