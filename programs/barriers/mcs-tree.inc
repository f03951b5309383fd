# Mellor-Crummey and Scott's tree barrier. Core n waits for the cores 4n + 1 to
# 4n + 4, and wakes 2n + 1 and 2n + 2. All flags flip in each episode.

        .data
        .align 6
children: .space 64 * __MAX_CORES__            # for each core, a word of four one-byte flags
go:     .space 64 * __MAX_CORES__              # for each core, a flag
        .sync_data children, 64 * __MAX_CORES__
        .sync_data go, 64 * __MAX_CORES__

        .macro barrier_init
        sll   $s4, $s0, 6           # our offset in the arrays
        addiu $t0, $s0, -1
        andi  $s5, $t0, 3
        srl   $t0, $t0, 2
        sll   $t0, $t0, 6
        addu  $s5, $s5, $t0         # the offset of our byte in our parent's word
        li    $s6, 0                # this core's own sense
        li    $s7, 0                # our word when every child's byte is 1
        sll   $t0, $s0, 2
        .rept 4
        addiu $t0, $t0, 1
        slt   $t1, $t0, $s1         # does this child exist?
        or    $s7, $s7, $t1
        rotr  $s7, $s7, 8
        .endr
        .end_macro

        .macro barrier
        .barrier_arrive "mcs_tree"
        sync                        # what we wrote must be seen before any flag
        xori  $s6, $s6, 1
        mul   $t1, $s7, $s6
gather: lw    $t0, children($s4)
        bne   $t0, $t1, gather
        beqz  $s0, wake             # at the root, everyone has arrived
        sb    $s6, children($s5)
spin:   lw    $t0, go($s4)
        bne   $t0, $s6, spin

wake:   sll   $t1, $s4, 1
        sll   $t2, $s1, 6
        .rept 2
        addiu $t1, $t1, 64
        bge   $t1, $t2, done
        sw    $s6, go($t1)
        .endr
done:   .barrier_leave "mcs_tree"
        .end_macro
