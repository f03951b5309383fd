# The ticket lock: take a number, and wait until it is called.
#
# Cores are served in the order in which they came, so none can starve. But all of
# them watch one word, and each release makes every waiter fetch it again.
#
# No single word is "the lock" here, so marks tell the report what is going on.
# They emit no code and take no time.
#
# Try: simsoc run example:locks/ticket --cores 8
# Compare the longest wait with that of locks/ttas.

        .data
        .align 6
next_ticket: .word 0
        .align 6                    # taking a ticket should not disturb the waiters
now_serving: .word 0
        .sync_data now_serving

        .macro lock_init
        la    $s4, next_ticket
        la    $s5, now_serving
        .end_macro

        .macro acquire
        .lock_request "ticket"
        li    $s6, 1
        faa   $s6, ($s4)            # add 1 and get the old word: our ticket
spin:   lw    $t0, ($s5)
        bne   $t0, $s6, spin
        .lock_acquired "ticket"
        .end_macro

        .macro release
        .lock_release "ticket"
        sync                        # what we wrote under the lock must be seen first
        addiu $t0, $s6, 1
        sw    $t0, ($s5)            # only the holder writes this, so sw will do
        .end_macro

        .include "../include/lock_harness.inc"
