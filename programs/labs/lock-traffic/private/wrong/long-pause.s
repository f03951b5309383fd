# Is quiet because it sleeps for far too long after each try.
# Fails: quiet: `cycles`

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        li    $t0, 1
        tas   $t0, lock
        beqz  $t0, got_it
        li    $t0, 4000
pause:  addiu $t0, $t0, -1
        bnez  $t0, pause
        b     acquire
got_it: jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
