# The CLH queue lock (Craig, Landin and Hagersten): spin on your predecessor's node.
#
# A node is one word that says "busy". Our successor may still be reading ours after
# we release, so we leave it behind and take over our predecessor's for next time.
#
# Try: simsoc run example:locks/clh --cores 4
#      simsoc run example:locks/clh --cores 32
# The traffic of a hand-over stays the same.

        .cores 1-__MAX_CORES__
        .data
        .align 6
nodes:  .space 64 * (__MAX_CORES__ + 1)  # one for each core and a spare, 64 bytes apart
        .sync_data nodes, 64 * (__MAX_CORES__ + 1)
tail:   .word nodes + 64 * __MAX_CORES__  # the latest arrival's node: at first the spare

        .macro lock_init
        la    $s4, tail
        sll   $s5, $s0, 6
        la    $s5, nodes($s5)       # our node
        .end_macro

        .macro acquire
        .lock_request "clh"
        li    $t0, 1
        sw    $t0, ($s5)            # busy
        move  $s6, $s5
        xchg  $s6, ($s4)            # join the queue, and get our predecessor's node
spin:   lw    $t0, ($s6)
        bnez  $t0, spin
        .lock_acquired "clh"
        .end_macro

        .macro release
        .lock_release "clh"
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s5)
        move  $s5, $s6
        .end_macro

        .include "../include/lock_harness.inc"
