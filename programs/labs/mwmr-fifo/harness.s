# Writers send items through your FIFO to readers. Even cores write and odd cores read;
# a core that is alone fills the FIFO and empties it by turns. Set these with -D.
#
# An item is a secret, its writer's number and a serial number: 16, 8 and 8 bits.

        .eqv ITEMS 8                # from each writer, and to each reader; at most 64
        .eqv SECRET 1               # 0 leaves out the secret, which comes from the clock
        .eqv COUNT 0                # 1 checks that the FIFO never holds too many items
        .eqv DEPTH 2
        .cores 1-62

        .data
right_text: .asciiz "every item arrived once\n"
unsent_text: .asciiz "fifo_read returned an item that was not written, or was read before\n"
order_text: .asciiz "a reader got one writer's items out of order\n"
full_text: .asciiz "fifo_write returned although the FIFO was full\n"
        .align 8
level:  .word 0                     # writes that have returned, less reads that have begun
finished: .word 0
sent:   .space 4 * 64 * 64          # the items under way, by writer and serial number
latest: .space 64 * 64              # the last serial number, by reader and writer
        .align 8                    # your data starts in a cache line of its own

# Sends the item after serial number $s2.
        .macro write_one
        addiu $s2, $s2, 1
        sll   $a0, $s0, 8
        or    $a0, $a0, $s2
        .if SECRET
        rdhwr $t0, $2
        sll   $t0, $t0, 16
        or    $a0, $a0, $t0
        .endif
        sll   $t0, $s0, 6
        addu  $t0, $t0, $s2
        sll   $t0, $t0, 2
        sw    $a0, sent($t0)
        jal   fifo_write
        .if COUNT
        li    $t0, 1
        faa   $t0, level
        bge   $t0, DEPTH, full
        .endif
        .end_macro

# Takes an item, and counts it in $s3.
        .macro read_one
        addiu $s3, $s3, 1
        .if COUNT
        li    $t0, -1
        faa   $t0, level
        .endif
        jal   fifo_read
        beqz  $v0, unsent
        ext   $t1, $v0, 8, 6        # its writer
        andi  $t2, $v0, 0x7f        # its serial number
        sll   $t0, $t1, 6
        addu  $t0, $t0, $t2
        sll   $t0, $t0, 2
        li    $t3, 0
        xchg  $t3, sent($t0)
        bne   $t3, $v0, unsent
        sll   $t0, $s0, 6
        addu  $t0, $t0, $t1
        lbu   $t3, latest($t0)
        ble   $t2, $t3, order
        sb    $t2, latest($t0)
        .end_macro

        .text
main:   coreid $s0
        ncores $s1
        li    $s2, 0
        li    $s3, 0
        beq   $s1, 1, alone
        andi  $t0, $s0, 1
        bnez  $t0, reader
writer: write_one
        blt   $s2, ITEMS, writer
        b     finish
reader: read_one
        blt   $s3, ITEMS, reader
        b     finish

alone:  write_one
        subu  $t0, $s2, $s3
        blt   $t0, DEPTH, alone
drain:  read_one
        blt   $s3, $s2, drain
        blt   $s2, ITEMS, alone

finish: li    $t0, 1                # the last core to finish speaks
        faa   $t0, finished
        addiu $t0, $t0, 1
        bne   $t0, $s1, halt
        la    $a0, right_text
        li    $v0, 4
        syscall
halt:   li    $v0, 10
        syscall

unsent:
        la    $a0, unsent_text
        b     fail
order:
        la    $a0, order_text
        b     fail
full:
        la    $a0, full_text
        b     fail
fail:   li    $v0, 4
        syscall
        li    $a0, 1
        li    $v0, 17               # ends the run on all cores
        syscall
