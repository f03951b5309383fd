# One ticket lock, which a core gives up and queues for again when it cannot go on.

        .macro lock
        li    $t8, 1
        faa   $t8, next
wait:   lw    $t0, serving
        bne   $t0, $t8, wait
        .end_macro

        .macro unlock
        addiu $t8, $t8, 1
        sw    $t8, serving
        .end_macro

        .data
next:   .word 0
        .align 5
serving:
        .word 0
        .align 5
count:  .word 0
head:   .word 0
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        lock
        lw    $t1, count
        blt   $t1, 2, put
        unlock
        b     fifo_write
put:    lw    $t2, head
        addu  $t2, $t2, $t1
        andi  $t2, $t2, 1
        sll   $t2, $t2, 2
        sw    $a0, slots($t2)
        addiu $t1, $t1, 1
        sw    $t1, count
        unlock
        jr    $ra
fifo_read:
        lock
        lw    $t1, count
        bnez  $t1, get
        unlock
        b     fifo_read
get:    lw    $t2, head
        sll   $t3, $t2, 2
        lw    $v0, slots($t3)
        xori  $t2, $t2, 1
        sw    $t2, head
        addiu $t1, $t1, -1
        sw    $t1, count
        unlock
        jr    $ra
