# The combining-tree barrier. Node 1 is the root, node n has the children 2n and
# 2n + 1, and with N cores the leaves are N to 2N - 1.

        .data
        .align 6
visits: .space 64 * __MAX_CORES__              # a counter for each inner node, 64 bytes apart
passed: .space 64 * __MAX_CORES__              # and a flag, which flips in each episode
        .sync_data passed, 64 * __MAX_CORES__

        .macro barrier_init
        addu  $s4, $s1, $s0         # our leaf
        li    $s6, 0                # this core's own sense
        .end_macro

        .macro barrier
        .barrier_arrive "combining_tree"
        xori  $s6, $s6, 1
        li    $t1, 0                # our height above the leaf
climb:  addiu $t1, $t1, 1
        srlv  $t2, $s4, $t1
        beqz  $t2, descend          # past the root: everyone has arrived
        sll   $t2, $t2, 6
        li    $t0, 1
        faa   $t0, visits($t2)      # an atomic waits for our earlier stores, like sync
        andi  $t0, $t0, 1
        bnez  $t0, climb            # we are the second here
spin:   lw    $t0, passed($t2)
        bne   $t0, $s6, spin

descend:
        addiu $t1, $t1, -1
        beqz  $t1, done
        srlv  $t2, $s4, $t1
        sll   $t2, $t2, 6
        sw    $s6, passed($t2)
        b     descend
done:   .barrier_leave "combining_tree"
        .end_macro
