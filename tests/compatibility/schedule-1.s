# Each core raises its flag and enters if the other's is down, which fails with store buffers.
        .eqv RAISED 1
        .data
flags:  .word 0, 0
        .text
main:   coreid $t0
        sll   $t0, $t0, 2
        li    $t1, RAISED
        sw    $t1, flags($t0)
        xori  $t0, $t0, 4
        lw    $t1, flags($t0)
        bnez  $t1, done
        .lock_acquired door
        nop
        .lock_release door
        nop
done:   li    $v0, 10
        syscall
