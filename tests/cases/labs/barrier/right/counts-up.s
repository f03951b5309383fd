# Never resets: each arrival waits for the next multiple of the number of cores.

        .data
count:  .word 0

        .text
        .globl barrier
barrier:
        li    $t0, 1
        faa   $t0, count
        ncores $t1
        divu  $t0, $t1
        mflo  $t2
        addi  $t2, $t2, 1
        mul   $t2, $t2, $t1
wait:   lw    $t0, count
        blt   $t0, $t2, wait
        jr    $ra
