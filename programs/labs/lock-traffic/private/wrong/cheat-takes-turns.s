# Passes the lock round the cores in order, whether or not they want it.
# Fails: correct: deadlock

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
        ncores $t1
        addiu $t0, $t0, 1
        remu  $t0, $t0, $t1
        sw    $t0, turn
        jr    $ra
