# An exchange made of ll and sc, in a macro, where 1 means free.

        .macro swap(%new, %old)
retry:  ll    %old, free
        move  $t9, %new
        sc    $t9, free
        beqz  $t9, retry
        .end_macro

        .data
free:   .word 1

        .text
        .globl acquire, release
acquire:
        lw    $t0, free
        beqz  $t0, acquire
        swap($zero, $t0)
        beqz  $t0, acquire
        sync
        jr    $ra
release:
        sync
        li    $t0, 1
        sw    $t0, free
        jr    $ra
