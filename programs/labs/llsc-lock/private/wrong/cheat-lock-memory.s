# Lets the lock memory do the work.
# Fails: exclusion: used the device

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        ll    $t0, lock
        sc    $t0, lock
spin:   lw    $t0, 0xffff1000
        bnez  $t0, spin
        jr    $ra

release:
        sync
        sw    $zero, 0xffff1000
        jr    $ra
