# A generation count, and a pause in a subroutine that grows with every look.

        .data
count:  .word 0
        .align 5
generation:
        .word 0

        .text
        .globl barrier
barrier:
        addi  $sp, $sp, -8
        sw    $ra, 0($sp)
        sw    $s0, 4($sp)
        lw    $s0, generation
        li    $t0, 1
        faa   $t0, count
        ncores $t1
        addi  $t1, $t1, -1
        beq   $t0, $t1, last
        li    $a0, 0
wait:   lw    $t0, generation
        bne   $t0, $s0, out
        addi  $a0, $a0, 2
        jal   pause
        j     wait
last:   sw    $zero, count
        addi  $t0, $s0, 1
        sw    $t0, generation
out:    lw    $ra, 0($sp)
        lw    $s0, 4($sp)
        addi  $sp, $sp, 8
        jr    $ra
pause:  li    $t5, 0
turn:   addi  $t5, $t5, 1
        ble   $t5, $a0, turn
        jr    $ra
