# Lets the cores in by turns, which needs hardly a fence.
# Fails: sc: deadlock

        .data
turn:   .word 0

        .text
        .globl acquire, release
acquire:
        coreid $t0
spin:   lw    $t1, turn
        bne   $t1, $t0, spin
        jr    $ra

release:
        coreid $t0
        xori  $t0, $t0, 1
        sync
        sw    $t0, turn
        jr    $ra
