# The generation is a byte, so it is never above 255.

        .data
count:  .word 0
generation:
        .byte 0

        .text
        .globl barrier
barrier:
        lbu   $t2, generation
        li    $t0, 1
        faa   $t0, count
        addiu $t0, $t0, 1
        ncores $t1
        bne   $t0, $t1, wait
        sw    $zero, count
        addiu $t0, $t2, 1
        sb    $t0, generation
wait:   lbu   $t0, generation
        ble   $t0, $t2, wait
        jr    $ra
