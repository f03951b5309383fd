# Dekker's algorithm: the first correct lock for two cores from loads and stores.
#
# A core raises its flag, and goes in if the other's is down. If both are up, the
# one whose turn it is insists, and the other lowers its flag until the turn comes.
#
# Try: simsoc run example:locks/dekker --cores 2 -D FENCES=0
#      simsoc run example:locks/dekker --cores 2 -D FENCES=0 --set core.memory_model=tso
#      simsoc run example:locks/dekker --cores 2 --set core.memory_model=tso
# Only the second fails.

        .cores 1-2
        .eqv JITTER 4               # so that now and then both arrive at the same moment
        .include "../include/fence.inc"

        .data
        .align 6
wants:  .space 2 * 64               # a flag for each core, 64 bytes apart
favoured: .word 0                   # the core whose turn it is
        .sync_data wants, 2 * 64
        .sync_data favoured

        .macro lock_init
        sll   $t0, $s0, 6
        la    $s4, wants($t0)       # our flag
        xori  $t0, $t0, 64
        la    $s5, wants($t0)       # the other core's
        la    $s6, favoured
        .end_macro

        .macro acquire
        .lock_request "dekker"
raise:  li    $t0, 1
        sw    $t0, ($s4)
        fence                       # tso and pso: the store before the load
insist: lw    $t0, ($s5)
        beqz  $t0, got_it
        lw    $t0, ($s6)
        beq   $t0, $s0, insist
        sw    $zero, ($s4)          # give way
defer:  lw    $t0, ($s6)
        bne   $t0, $s0, defer
        b     raise
got_it: .lock_acquired "dekker"
        .end_macro

        .macro release
        .lock_release "dekker"
        xori  $t0, $s0, 1
        sw    $t0, ($s6)
        fence                       # pso: that, and what we wrote under the lock, first
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
