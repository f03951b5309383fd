# A compare-and-swap spinlock whose word says which core holds it.
#
# Unlike test-and-set, a cas that fails changes nothing, so the owner's number stays
# in the lock. That lets release check that it is the owner who calls it.
#
# Try: simsoc run example:locks/cas --cores 4
#      simsoc run example:locks/cas --cores 4 --set atomics.rmw=controller

        .data
        .align 6
lock:   .word 0                     # 0 is free, else the holder's number plus 1

        .macro lock_init
        la    $s4, lock
        addiu $s5, $s0, 1           # core 0 must not look like "free"
        .end_macro

        .macro acquire
spin:   li    $t0, 0                # what we expect to find
        cas   $t0, $s5, ($s4)       # if it is there, store $s5; $t0 gets what was there
        bnez  $t0, spin
        .end_macro

        .macro release
        move  $t0, $s5
        cas   $t0, $zero, ($s4)     # an atomic waits for our earlier stores, like sync
        beq   $t0, $s5, was_ours
        fail("released a lock that another core holds\n")
was_ours:
        .end_macro

        .include "../include/lock_harness.inc"
