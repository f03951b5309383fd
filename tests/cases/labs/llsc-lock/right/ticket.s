# A ticket lock, whose numbers come from ll and sc.

        .data
next:   .word 0
        .align 5
serving:
        .word 0

        .text
        .globl acquire, release
acquire:
        ll    $t1, next
        addiu $t0, $t1, 1
        sc    $t0, next
        beqz  $t0, acquire
wait:   lw    $t0, serving
        bne   $t0, $t1, wait
        jr    $ra
release:
        lw    $t0, serving
        addiu $t0, $t0, 1
        sync
        sw    $t0, serving
        jr    $ra
