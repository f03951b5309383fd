# A barrier that works only once. See handout.md.

        .data
arrived: .word 0

        .text
        .globl barrier
barrier:
        li    $t0, 1
        faa   $t0, arrived
        ncores $t1
spin:   lw    $t0, arrived
        blt   $t0, $t1, spin
        jr    $ra
