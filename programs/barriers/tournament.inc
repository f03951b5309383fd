# The tournament barrier. Cores are named by their offset in the arrays: 64 * number.

        .data
        .align 6
reported: .space 64 * __MAX_CORES__            # a flag for each core; both flip in each episode
woken:  .space 64 * __MAX_CORES__
        .sync_data reported, 64 * __MAX_CORES__
        .sync_data woken, 64 * __MAX_CORES__

        .macro barrier_init
        sll   $s4, $s0, 6           # this core
        sll   $s5, $s1, 6           # the first that does not exist
        li    $s6, 0                # this core's own sense
        .end_macro

        .macro barrier
        .barrier_arrive "tournament"
        sync                        # what we wrote must be seen before any flag
        xori  $s6, $s6, 1
        li    $t1, 64               # the distance to this round's opponent
play:   bge   $t1, $s5, wake        # we are the champion
        and   $t0, $s4, $t1
        bnez  $t0, lose
        addu  $t2, $s4, $t1
        sll   $t1, $t1, 1
        bge   $t2, $s5, play        # no opponent: a bye
win:    lw    $t0, reported($t2)
        bne   $t0, $s6, win
        b     play

lose:   sw    $s6, reported($s4)
spin:   lw    $t0, woken($s4)
        bne   $t0, $s6, spin

wake:   beq   $t1, 64, done
        srl   $t1, $t1, 1
        addu  $t2, $s4, $t1
        bge   $t2, $s5, wake
        sw    $s6, woken($t2)
        b     wake
done:   .barrier_leave "tournament"
        .end_macro
