# The MCS queue lock (Mellor-Crummey and Scott): spin on your own node.
#
# The waiters form a linked list, and each holder tells the next when to go. A core
# always spins at the same address, which could be memory that is local to it.
#
# Try: simsoc run example:locks/mcs --cores 4
#      simsoc run example:locks/mcs --cores 32
# The traffic of a hand-over stays the same.

        .eqv NEXT    0              # the fields of a node
        .eqv WAITING 4

        .cores 1-__MAX_CORES__
        .data
        .align 6
nodes:  .space 64 * __MAX_CORES__   # one for each core, 64 bytes apart
        .sync_data nodes, 64 * __MAX_CORES__
tail:   .word 0                     # the latest arrival's node, or 0 if the lock is free

        .macro lock_init
        la    $s4, tail
        sll   $s5, $s0, 6
        la    $s5, nodes($s5)       # our node
        .end_macro

        .macro acquire
        .lock_request "mcs"
        li    $t0, 1
        sw    $t0, WAITING($s5)
        sw    $zero, NEXT($s5)
        move  $t1, $s5
        xchg  $t1, ($s4)            # join the queue, and get our predecessor's node
        beqz  $t1, got_it
        sw    $s5, NEXT($t1)
spin:   lw    $t0, WAITING($s5)
        bnez  $t0, spin
got_it: .lock_acquired "mcs"
        .end_macro

        .macro release
        .lock_release "mcs"
        sync                        # what we wrote under the lock must be seen first
        lw    $t1, NEXT($s5)
        bnez  $t1, pass
        move  $t0, $s5
        cas   $t0, $zero, ($s4)     # if we are still the tail, the queue is empty
        beq   $t0, $s5, done
link:   lw    $t1, NEXT($s5)        # someone has joined, and is about to tell us
        beqz  $t1, link
pass:   sw    $zero, WAITING($t1)
done:
        .end_macro

        .include "../include/lock_harness.inc"
