# Waits by reading, but serves whoever is quickest.
# Fails: fair: `most_ahead`

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        lw    $t0, lock
        bnez  $t0, acquire
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, acquire
        jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
