# A FIFO for many writers and many readers, with a lock for each side.
#
# Each lock turns many cores into one, and between those two stands the plain ring of
# fifo/ring. There is no status word for both sides to write. A writer and a reader can
# work at once, and a core may keep its lock while it waits for the other side.
#
# Try: simsoc run example:fifo/mwmr-two-locks --cores 16
#      simsoc run example:fifo/mwmr --cores 16

        .eqv SLOTS 8                # items that the FIFO holds: a power of two
        .if SLOTS < 1 || SLOTS & (SLOTS - 1)
        .error "SLOTS must be a power of two"
        .endif

        .include "../include/spinlock.inc"

        .data
        .align 6
write_lock: .word 0
        .align 6
read_lock: .word 0
        .align 6
written: .word 0                    # items ever put in
        .align 6
taken:  .word 0                     # items ever taken out
        .align 6
ring:   .space 4 * SLOTS
        .sync_data written
        .sync_data taken

        .macro fifo_init
        .end_macro

        .macro send
        spin_lock(write_lock)
        lw    $t1, written
full:   lw    $t0, taken
        subu  $t0, $t1, $t0
        beq   $t0, SLOTS, full
        andi  $t2, $t1, SLOTS - 1
        sll   $t2, $t2, 2
        sw    $a0, ring($t2)
        sync                        # readers do not take our lock, so the order matters
        addiu $t1, $t1, 1
        sw    $t1, written
        spin_unlock(write_lock)
        .end_macro

        .macro receive
        spin_lock(read_lock)
        lw    $t1, taken
empty:  lw    $t0, written
        beq   $t0, $t1, empty
        andi  $t2, $t1, SLOTS - 1
        sll   $t2, $t2, 2
        lw    $v0, ring($t2)
        addiu $t1, $t1, 1
        sw    $t1, taken
        spin_unlock(read_lock)
        .end_macro

        .include "../include/fifo_harness.inc"
