# Saves the traffic of the tas by leaving it out.
# Fails: correct: two holders

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        lw    $t0, lock
        bnez  $t0, acquire
        li    $t0, 1
        sw    $t0, lock
        jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
