# A one-item channel under a lock, with blocking send and receive, for any cores.
#
# It is the toggle with a lock around it. A core that finds the channel in the wrong
# state must let go of the lock while it waits, or nobody could ever change that state.
#
# Try: simsoc run example:messages/channel --cores 4
#      simsoc run example:messages/channel --cores 9 -D READERS=1
# Compare the cycles with those of fifo/mwmr, which holds more than one item.

        .include "../include/spinlock.inc"

        .data
        .align 6
lock:   .word 0
        .align 6
full:   .word 0
buffer: .word 0
        .sync_data full, 4          # waiters watch it without the lock

        .macro fifo_init
        .end_macro

# Returns with the lock held and `full` equal to %state.
        .macro await(%state)
spin:   lw    $t0, full
        bne   $t0, %state, spin
        spin_lock(lock)
        lw    $t0, full
        beq   $t0, %state, done
        spin_unlock(lock)           # another core was quicker
        b     spin
done:
        .end_macro

        .macro send
        await(0)
        sw    $a0, buffer
        li    $t0, 1
        sw    $t0, full
        spin_unlock(lock)
        .end_macro

        .macro receive
        await(1)
        lw    $v0, buffer
        sw    $zero, full
        spin_unlock(lock)
        .end_macro

        .include "../include/fifo_harness.inc"
