# Takes the lock even if the sc failed.
# Fails: exclusion: two holders

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        ll    $t0, lock
        bnez  $t0, acquire          # taken
        li    $t0, 1
        sc    $t0, lock
        jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
