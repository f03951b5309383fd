# Graunke and Thakkar's queue lock: wait for your predecessor's flag to flip.
#
# Each core owns a flag, which it flips to release. The tail holds the address of
# the latest arrival's flag and, in its lowest bit, the value that means "not yet".
# One exchange joins the queue, so the lock needs no fetch-and-add.
#
# Try: simsoc run example:locks/graunke-thakkar --cores 4
#      simsoc run example:locks/graunke-thakkar --cores 32
# The traffic of a hand-over stays the same.

        .cores 1-__MAX_CORES__
        .data
        .align 6
flags:  .space 64 * __MAX_CORES__   # one for each core, 64 bytes apart
        .sync_data flags, 64 * __MAX_CORES__
nobody: .word 0
        .align 6
tail:   .word nobody + 1            # "wait while nobody's flag is 1", which it is not

        .macro lock_init
        la    $s4, tail
        sll   $s5, $s0, 6
        la    $s5, flags($s5)       # our flag
        li    $s6, 0                # and its value
        .end_macro

        .macro acquire
        .lock_request "graunke_thakkar"
        or    $t1, $s5, $s6
        xchg  $t1, ($s4)
        andi  $t2, $t1, 1           # the value to wait out
        subu  $t1, $t1, $t2         # the predecessor's flag
spin:   lw    $t0, ($t1)
        beq   $t0, $t2, spin
        .lock_acquired "graunke_thakkar"
        .end_macro

        .macro release
        .lock_release "graunke_thakkar"
        sync                        # what we wrote under the lock must be seen first
        xori  $s6, $s6, 1
        sw    $s6, ($s5)
        .end_macro

        .include "../include/lock_harness.inc"
