# Anderson's array lock: a ticket lock in which each ticket has its own flag.
#
# Each waiter spins on a different cache line, so a release disturbs only the next
# in line. The price is space: a line for every core, in every lock.
#
# Try: simsoc run example:locks/anderson --cores 4
#      simsoc run example:locks/anderson --cores 32
# The traffic of a hand-over stays the same. With locks/ticket it grows.

        .cores 1-__MAX_CORES__
        .data
        .align 6
next_slot: .word 0
        .align 6
may_go: .word 1                     # a flag for each core, 64 bytes apart; the first is set
        .space 64 * __MAX_CORES__ - 4
        .sync_data may_go, 64 * __MAX_CORES__

        .macro lock_init
        la    $s4, next_slot
        .end_macro

        .macro acquire
        .lock_request "anderson"
        li    $s5, 64
        faa   $s5, ($s4)
        andi  $s5, $s5, 64 * __MAX_CORES__ - 1 # the offset of our flag
spin:   lw    $t0, may_go($s5)
        beqz  $t0, spin
        sw    $zero, may_go($s5)    # ready for the next time round the array
        .lock_acquired "anderson"
        .end_macro

        .macro release
        .lock_release "anderson"
        sync                        # what we wrote under the lock must be seen first
        addiu $t1, $s5, 64
        andi  $t1, $t1, 64 * __MAX_CORES__ - 1
        li    $t0, 1
        sw    $t0, may_go($t1)
        .end_macro

        .include "../include/lock_harness.inc"
