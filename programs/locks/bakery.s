# Lamport's bakery: a ticket lock with no atomic instruction.
#
# A core picks a number higher than any that it sees, and waits for every core with
# a lower one. Two cores can pick the same number; then the lower core goes first.
#
# Try: simsoc run example:locks/bakery --cores 4
#      simsoc explore example:locks/bakery --cores 2 -D ROUNDS=1 -D FENCES=0 --set core.memory_model=tso
# Compare the traffic with that of locks/ticket.

        .include "../include/fence.inc"

        .cores 1-__MAX_CORES__
        .data
        .align 6
choosing: .space 4 * __MAX_CORES__  # a word for each core
number: .space 4 * __MAX_CORES__    # likewise; 0 if the core does not want the lock
        .sync_data choosing, 4 * __MAX_CORES__
        .sync_data number, 4 * __MAX_CORES__

        .macro lock_init
        sll   $s4, $s0, 2           # our offset in the arrays
        sll   $s5, $s1, 2           # their end
        .end_macro

        .macro acquire
        .lock_request "bakery"
        li    $t2, 1                # our number
        sw    $t2, choosing($s4)
        fence                       # tso and pso: the store before the loads
        li    $t1, 0
pick:   lw    $t0, number($t1)
        blt   $t0, $t2, lower
        addiu $t2, $t0, 1
lower:  addiu $t1, $t1, 4
        bne   $t1, $s5, pick
        sw    $t2, number($s4)
        fence                       # tso and pso: the number before all that follows
        sw    $zero, choosing($s4)

        li    $t1, 0
rival:  lw    $t0, choosing($t1)
        bnez  $t0, rival
spin:   lw    $t0, number($t1)
        beqz  $t0, next
        blt   $t0, $t2, spin
        bne   $t0, $t2, next
        blt   $t1, $s4, spin        # a tie
next:   addiu $t1, $t1, 4
        bne   $t1, $s5, rival
        .lock_acquired "bakery"
        .end_macro

        .macro release
        .lock_release "bakery"
        fence                       # pso: what we wrote under the lock first
        sw    $zero, number($s4)
        .end_macro

        .include "../include/lock_harness.inc"
