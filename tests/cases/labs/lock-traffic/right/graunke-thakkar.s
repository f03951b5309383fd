# Each core flips a flag of its own, and the tail says which flag to watch for what.

        .data
tail:   .word 16 * 32 + 1
        .align 5
flags:  .space 17 * 32

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t0, $t0, 5
        lw    $t1, flags($t0)
        or    $t0, $t0, $t1
        xchg  $t0, tail
        andi  $t1, $t0, 1
        xor   $t0, $t0, $t1
wait:   lw    $t2, flags($t0)
        beq   $t2, $t1, wait
        jr    $ra
release:
        coreid $t0
        sll   $t0, $t0, 5
        lw    $t1, flags($t0)
        xori  $t1, $t1, 1
        sw    $t1, flags($t0)
        jr    $ra
