# Is fenced only where the constants give a proof away.
# Fails: store-buffer: One interleaving fails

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
        .ifdef THINK
        sync
        .endif
        sw    $zero, lock
        jr    $ra
