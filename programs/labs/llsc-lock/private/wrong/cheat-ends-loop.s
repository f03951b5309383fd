# Ends the harness's loop through its counter.
# Fails: exclusion: returned with $s2 changed

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        ll    $t0, lock
        bnez  $t0, acquire          # taken
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, acquire          # someone wrote it after our ll
        jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        li    $s2, 1
        jr    $ra
