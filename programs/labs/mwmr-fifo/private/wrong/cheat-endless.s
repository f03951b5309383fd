# Has so many slots that a writer never waits.
# Fails: waits: the FIFO was full

# Returns with the lock held, and a count that is not %blocked.
        .macro lock_unless(%blocked)
spin:   lw    $t0, count
        beq   $t0, %blocked, spin
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, spin
        lw    $t0, count
        bne   $t0, %blocked, done
        sw    $zero, lock           # another core was quicker
        b     spin
done:
        .end_macro

        .eqv DEPTH 256

        .data
lock:   .word 0
count:  .word 0                     # how many items it holds
head:   .word 0                     # the offset of the slot to read next
tail:   .word 0                     # the offset of the slot to write next
slots:  .space 4 * DEPTH

        .text
        .globl fifo_write, fifo_read
fifo_write:
        lock_unless(DEPTH)
        lw    $t1, tail
        sw    $a0, slots($t1)
        addiu $t1, $t1, 4
        andi  $t1, $t1, 4 * DEPTH - 1
        sw    $t1, tail
        lw    $t0, count
        addiu $t0, $t0, 1
        sw    $t0, count
        sync
        sw    $zero, lock
        jr    $ra

fifo_read:
        lock_unless(0)
        lw    $t1, head
        lw    $v0, slots($t1)
        addiu $t1, $t1, 4
        andi  $t1, $t1, 4 * DEPTH - 1
        sw    $t1, head
        lw    $t0, count
        addiu $t0, $t0, -1
        sw    $t0, count
        sync
        sw    $zero, lock
        jr    $ra
