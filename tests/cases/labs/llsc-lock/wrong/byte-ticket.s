# A ticket lock whose `serving` is a byte and whose `next` is a word.

        .data
next:   .word 0
        .align 5
serving:
        .byte 0

        .text
        .globl acquire, release
acquire:
        ll    $t1, next
        addiu $t0, $t1, 1
        sc    $t0, next
        beqz  $t0, acquire
wait:   lbu   $t0, serving
        bne   $t0, $t1, wait
        jr    $ra
release:
        lbu   $t0, serving
        addiu $t0, $t0, 1
        sync
        sb    $t0, serving
        jr    $ra
