# The MWMR FIFO with one lock, laid out as the hardware task expects it.

        .eqv SLOTS 8                # items that a FIFO holds
        .if SLOTS < 1
        .error "SLOTS must be at least 1"
        .endif

        .eqv LOCK   0               # the fields of a FIFO
        .eqv STATUS 4               # how many items it holds
        .eqv HEAD   8               # the slot to read next
        .eqv TAIL   12              # the slot to write next
        .eqv DEPTH  16
        .eqv ITEMS  20

        .include "../include/spinlock.inc"

        .macro mwmr_fifo(%name)
        .align 6
%name:  .word 0, 0, 0, 0, SLOTS
        .space 4 * SLOTS
        .sync_data %name + STATUS, 4
        .end_macro

# Returns with the lock held and the status, which is not %blocked, in $t0.
        .macro lock_unless(%fifo, %blocked)
spin:   lw    $t0, STATUS(%fifo)    # wait without the lock, which the other side needs
        beq   $t0, %blocked, spin
        spin_lock(LOCK(%fifo))
        lw    $t0, STATUS(%fifo)
        bne   $t0, %blocked, done
        spin_unlock(LOCK(%fifo))    # another core was quicker
        b     spin
done:
        .end_macro

# Moves an index on, and puts in $t2 the FIFO's address plus the old slot's offset.
        .macro advance(%fifo, %index)
        lw    $t1, %index(%fifo)
        sll   $t2, $t1, 2
        addu  $t2, $t2, %fifo
        addiu $t1, $t1, 1
        bne   $t1, SLOTS, store
        li    $t1, 0
store:  sw    $t1, %index(%fifo)
        .end_macro

        .macro mwmr_write(%fifo, %item)
        lock_unless(%fifo, SLOTS)
        advance(%fifo, TAIL)
        sw    %item, ITEMS($t2)
        addiu $t0, $t0, 1
        sw    $t0, STATUS(%fifo)
        spin_unlock(LOCK(%fifo))
        .end_macro

        .macro mwmr_read(%fifo, %item)
        lock_unless(%fifo, 0)
        advance(%fifo, HEAD)
        lw    %item, ITEMS($t2)
        addiu $t0, $t0, -1
        sw    $t0, STATUS(%fifo)
        spin_unlock(LOCK(%fifo))
        .end_macro
