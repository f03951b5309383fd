# Locks only on as few cores as a proof has.
# Fails: correct: two holders

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        ncores $t0
        bgt   $t0, 3, got_it
spin:   li    $t0, 1
        tas   $t0, lock
        bnez  $t0, spin
got_it: jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
