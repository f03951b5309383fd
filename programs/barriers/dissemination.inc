# The dissemination barrier. A signal is the episode's number, so it needs no reset,
# and it does no harm if the sender is already one episode ahead.

        .data
        .align 6
signals: .space 64 * __MAX_CORES__             # 64 bytes for each core: a word for each round
        .sync_data signals, 64 * __MAX_CORES__

        .macro barrier_init
        sll   $s4, $s0, 6           # our offset in the array
        sll   $s5, $s1, 6           # its end
        li    $s6, 0                # the episode
        .end_macro

        .macro barrier
        .barrier_arrive "dissemination"
        sync                        # what we wrote must be seen before any signal
        addiu $s6, $s6, 1
        li    $t1, 64               # the distance to this round's partner
        move  $t2, $s4              # our word for this round
step:   bge   $t1, $s5, done
        addu  $t3, $t2, $t1
        blt   $t3, $s5, signal
        subu  $t3, $t3, $s5         # wrap round
signal: sw    $s6, signals($t3)
spin:   lw    $t0, signals($t2)
        blt   $t0, $s6, spin
        sll   $t1, $t1, 1
        addiu $t2, $t2, 4
        b     step
done:   .barrier_leave "dissemination"
        .end_macro
