# The MCS queue lock.

        .data
tail:   .word 0
        .align 5
nodes:  .space 16 * 32

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t0, $t0, 5
        la    $t0, nodes($t0)
        sw    $zero, 0($t0)
        li    $t1, 1
        sw    $t1, 4($t0)
        move  $t1, $t0
        xchg  $t1, tail
        beqz  $t1, got
        sw    $t0, 0($t1)
wait:   lw    $t1, 4($t0)
        bnez  $t1, wait
got:    jr    $ra
release:
        coreid $t0
        sll   $t0, $t0, 5
        la    $t0, nodes($t0)
        lw    $t1, 0($t0)
        bnez  $t1, pass
        move  $t2, $t0
        cas   $t2, $zero, tail
        beq   $t2, $t0, done
link:   lw    $t1, 0($t0)
        beqz  $t1, link
pass:   sw    $zero, 4($t1)
done:   jr    $ra
