# Only waits for long enough that the others have probably come.
# Fails: once: One interleaving fails

        .text
        .globl barrier
barrier:
        li    $t0, 1000
pause:  addiu $t0, $t0, -1
        bnez  $t0, pause
        jr    $ra
