# Takes a number, but waits only for a flag, so two writers can share a slot a lap apart.

        .data
writes: .word 0
reads:  .word 0
full:   .word 0, 0
slots:  .space 8

        .text
        .globl fifo_write, fifo_read
fifo_write:
        li    $t0, 4
        faa   $t0, writes
        andi  $t1, $t0, 4
room:   lw    $t2, full($t1)
        bnez  $t2, room
        sw    $a0, slots($t1)
        li    $t2, 1
        sw    $t2, full($t1)
        jr    $ra
fifo_read:
        li    $t0, 4
        faa   $t0, reads
        andi  $t1, $t0, 4
item:   lw    $t2, full($t1)
        beqz  $t2, item
        lw    $v0, slots($t1)
        sw    $zero, full($t1)
        jr    $ra
