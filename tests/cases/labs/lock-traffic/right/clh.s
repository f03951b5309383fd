# The CLH queue lock: a core takes over the node of the one before it.

        .data
tail:   .word 16 * 32
        .align 5
nodes:  .space 17 * 32
own:    .space 16 * 32

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t0, $t0, 5
        lw    $t1, own($t0)
        xor   $t1, $t1, $t0
        li    $t2, 1
        sw    $t2, nodes($t1)
        xchg  $t1, tail
        sw    $t1, own+4($t0)
wait:   lw    $t2, nodes($t1)
        bnez  $t2, wait
        jr    $ra
release:
        coreid $t0
        sll   $t0, $t0, 5
        lw    $t1, own($t0)
        xor   $t1, $t1, $t0
        lw    $t2, own+4($t0)
        xor   $t2, $t2, $t0
        sw    $t2, own($t0)
        sw    $zero, nodes($t1)
        jr    $ra
