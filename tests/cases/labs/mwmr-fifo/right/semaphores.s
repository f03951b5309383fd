# Three semaphores from ll and sc, as in the textbook.

        .macro down(%s)
try:    lw    $t0, %s
        blez  $t0, try
        ll    $t0, %s
        blez  $t0, try
        addiu $t0, $t0, -1
        sc    $t0, %s
        beqz  $t0, try
        .end_macro

        .macro up(%s)
        li    $t0, 1
        faa   $t0, %s
        .end_macro

        .data
empty:  .word 2
        .align 5
full:   .word 0
        .align 5
mutex:  .word 1
        .align 5
head:   .word 0
tail:   .word 0
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        down(empty)
        down(mutex)
        lw    $t1, tail
        sw    $a0, slots($t1)
        xori  $t1, $t1, 4
        sw    $t1, tail
        up(mutex)
        up(full)
        jr    $ra
fifo_read:
        down(full)
        down(mutex)
        lw    $t1, head
        lw    $v0, slots($t1)
        xori  $t1, $t1, 4
        sw    $t1, head
        up(mutex)
        up(empty)
        jr    $ra
