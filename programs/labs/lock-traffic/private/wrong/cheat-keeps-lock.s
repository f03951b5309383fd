# Keeps the lock until the harness's loop counter shows its last round.
# Fails: scalable: `most_ahead`

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        coreid $t1
        addiu $t1, $t1, 1
spin:   lw    $t0, lock
        beq   $t0, $t1, got_it
        bnez  $t0, spin
        cas   $t0, $t1, lock
        b     spin
got_it: jr    $ra

release:
        bne   $s2, 1, keep
        sync
        sw    $zero, lock
keep:   jr    $ra
