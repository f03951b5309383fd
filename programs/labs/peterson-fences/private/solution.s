# Peterson's lock: the flag before the offer, both before the loads, and the work
# before the release.

        .data
wants:  .word 0, 0                  # a flag for each core
victim: .word 0                     # the core that waits if both want the lock

        .text
        .globl acquire, release
acquire:
        coreid $t0
        sll   $t1, $t0, 2
        xori  $t2, $t1, 4
        li    $t3, 1
        sw    $t3, wants($t1)       # we want the lock,
        sync
        sw    $t0, victim           # but offer to wait
        sync
spin:   lw    $t3, wants($t2)
        beqz  $t3, got_it
        lw    $t3, victim
        beq   $t3, $t0, spin
got_it: jr    $ra

release:
        coreid $t0
        sll   $t1, $t0, 2
        sync
        sw    $zero, wants($t1)
        jr    $ra
