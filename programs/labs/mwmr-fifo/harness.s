# Writers send items through your FIFO to readers. Even cores write and odd cores read;
# a core that is alone fills the FIFO and empties it by turns. With an odd number of
# cores, core 1 does the work of two. Set these with -D.
#
# An item is a secret, its writer's number and a serial number: 16, 6 and 10 bits.
# It travels as 1 less that number, so that 0 and -1 are among the items.

        .eqv ITEMS 8                # from each writer, and to each reader; at most 500
        .eqv FLIP 0                 # 1 makes the odd cores write and the even ones read
        .eqv SECRET 1               # 0 leaves out the secret, which comes from the clock
        .eqv COUNT 0                # 1 checks that the FIFO never holds too many items
        .eqv TURNS 0                # 1 makes the two writers of three cores take turns
        .eqv DEPTH 2
        .eqv SPOIL 0                # 1 changes the temporary registers before each call
        .cores 1-64

# Your code cannot count on these registers from one call to the next.
        .macro spoil
        .if SPOIL
        li    $t0, -77
        li    $t1, -77
        li    $t2, -77
        li    $t3, -77
        li    $t4, -77
        li    $t5, -77
        li    $t6, -77
        li    $t7, -77
        li    $t8, -77
        li    $t9, -77
        li    $a1, -77
        li    $a2, -77
        li    $a3, -77
        li    $v0, -77
        li    $v1, -77
        .endif
        .end_macro

        .data
right_text: .asciiz "every item arrived once\n"
unsent_text: .asciiz "fifo_read returned an item that was not written, or was read before\n"
order_text: .asciiz "a reader got one writer's items out of order\n"
turns_text: .asciiz "fifo_read did not return the oldest item\n"
full_text: .asciiz "fifo_write returned although the FIFO was full\n"
        .align 8
level:  .word 0                     # writes that have returned, less reads that have begun
turn:   .word 0                     # the core that may write next
finished: .word 0
sent:   .space 4 * 64 * (2 * ITEMS + 2) # the items under way, by serial number and writer
latest: .space 2 * 64 * 64          # the last serial number, by reader and writer
        .align 8                    # your data starts in a cache line of its own

# Sends the item after serial number $s2.
        .macro write_one
        .if TURNS
await:  lw    $t0, turn
        bne   $t0, $s0, await
        .endif
        addiu $s2, $s2, 1
        sll   $a0, $s0, 10
        or    $a0, $a0, $s2
        .if SECRET
        rdhwr $t0, $2
        mul   $t0, $t0, 12345
        sll   $t0, $t0, 16
        or    $a0, $a0, $t0
        .endif
        sll   $t0, $s2, 6
        addu  $t0, $t0, $s0
        sll   $t0, $t0, 2
        sw    $a0, sent($t0)
        li    $t0, 1
        subu  $a0, $t0, $a0
        spoil
        jal   fifo_write
        .if TURNS
        xori  $t0, $s0, 2
        sw    $t0, turn
        .endif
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
        spoil
        jal   fifo_read
        li    $t0, 1
        subu  $v0, $t0, $v0
        beqz  $v0, unsent
        ext   $t1, $v0, 10, 6       # its writer
        andi  $t2, $v0, 0x3ff       # its serial number
        bgt   $t2, 2 * ITEMS + 1, unsent
        sll   $t0, $t2, 6
        addu  $t0, $t0, $t1
        sll   $t0, $t0, 2
        li    $t3, 0
        xchg  $t3, sent($t0)
        bne   $t3, $v0, unsent
        .if TURNS
        srl   $t0, $t1, 1           # odd reads must get core 0's items, and even ones core 2's
        andi  $t3, $s3, 1
        beq   $t0, $t3, turns
        .endif
        sll   $t0, $s0, 6
        addu  $t0, $t0, $t1
        sll   $t0, $t0, 1
        lhu   $t3, latest($t0)
        ble   $t2, $t3, order
        sh    $t2, latest($t0)
        .end_macro

        .text
main:   coreid $s0
        ncores $s1
        li    $s2, 0
        li    $s3, 0
        beq   $s1, 1, alone
        seq   $t0, $s0, 1
        and   $t0, $t0, $s1
        li    $s4, ITEMS
        sllv  $s4, $s4, $t0
        andi  $t0, $s0, 1
        bne   $t0, FLIP, reader
writer: write_one
        blt   $s2, $s4, writer
        b     finish
reader: read_one
        blt   $s3, $s4, reader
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
turns:
        la    $a0, turns_text
        b     fail
full:
        la    $a0, full_text
        b     fail
fail:   li    $v0, 4
        syscall
        li    $a0, 1
        li    $v0, 17               # ends the run on all cores
        syscall
