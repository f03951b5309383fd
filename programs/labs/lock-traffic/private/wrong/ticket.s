# Serves in turn, but all waiters watch one word.
# Fails: scalable: `bus_transactions`

        .data
next:   .word 0
        .align 5
serving: .word 0

        .text
        .globl acquire, release
acquire:
        li    $t0, 1
        faa   $t0, next
spin:   lw    $t1, serving
        bne   $t1, $t0, spin
        jr    $ra

release:
        lw    $t0, serving
        addiu $t0, $t0, 1
        sync
        sw    $t0, serving
        jr    $ra
