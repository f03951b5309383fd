# Uses a register that belongs to its caller.
# Fails: exclusion: returned with $s0 changed

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        ll    $s0, lock
        bnez  $s0, acquire          # taken
        li    $s0, 1
        sc    $s0, lock
        beqz  $s0, acquire          # someone wrote it after our ll
        jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
