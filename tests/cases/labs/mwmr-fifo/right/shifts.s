# No indices: a read moves the second item up. A core that must wait lets go, and pauses for longer each time.

        .data
lock:   .word 0
count:  .word 0
first:  .word 0
second: .word 0

        .text
        .globl fifo_write, fifo_read
fifo_write:
        li    $t4, 0
wtry:   li    $t0, 1
        tas   $t0, lock
        bnez  $t0, wpause
        lw    $t1, count
        blt   $t1, 8, put
        sw    $zero, lock
wpause: addi  $t4, $t4, 4
        move  $t3, $t4
wturn:  addi  $t3, $t3, -1
        bgtz  $t3, wturn
        b     wtry
put:    sw    $a0, first($t1)
        addi  $t1, $t1, 4
        sw    $t1, count
        sw    $zero, lock
        jr    $ra
fifo_read:
        li    $t4, 0
rtry:   li    $t0, 1
        tas   $t0, lock
        bnez  $t0, rpause
        lw    $t1, count
        bnez  $t1, get
        sw    $zero, lock
rpause: addi  $t4, $t4, 3
        move  $t3, $t4
rturn:  addi  $t3, $t3, -1
        bgtz  $t3, rturn
        b     rtry
get:    lw    $v0, first
        lw    $t2, second
        sw    $t2, first
        addi  $t1, $t1, -4
        sw    $t1, count
        sw    $zero, lock
        jr    $ra
