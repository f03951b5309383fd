# A test-and-test-and-set lock in subroutines, with a frame.

        .data
mutex:  .word 0

        .text
        .globl take_ticket
take_ticket:
        addiu $sp, $sp, -8
        sw    $ra, 4($sp)
        sw    $s0, 0($sp)
        jal   lock
        lw    $s0, next_ticket
        addiu $t0, $s0, 1
        sw    $t0, next_ticket
        jal   unlock
        move  $v0, $s0
        lw    $s0, 0($sp)
        lw    $ra, 4($sp)
        addiu $sp, $sp, 8
        jr    $ra
lock:   lw    $t0, mutex
        bnez  $t0, lock
        li    $t0, 1
        xchg  $t0, mutex
        bnez  $t0, lock
        jr    $ra
unlock: sw    $zero, mutex
        jr    $ra
