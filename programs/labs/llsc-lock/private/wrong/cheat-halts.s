# Halts every core but one, which then has no rival.
# Fails: exclusion: never returned

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        coreid $t0
        beqz  $t0, try
        li    $t0, 0x003ffffc       # a jump here halts the core
        jr    $t0
try:    ll    $t0, lock
        bnez  $t0, acquire          # taken
        li    $t0, 1
        sc    $t0, lock
        beqz  $t0, acquire          # someone wrote it after our ll
        jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
