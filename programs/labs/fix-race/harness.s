# Every core takes tickets with your `take_ticket`. No number may be given out twice,
# or before its time. Set these with -D.

        .eqv ROUNDS 10              # tickets for each core
        .eqv ORDER 0                # 1 also checks that the numbers go up with time
        .eqv SPOIL 0                # 1 changes the temporary registers before each call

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
        li    $a0, -77
        li    $a1, -77
        li    $a2, -77
        li    $a3, -77
        li    $v0, -77
        li    $v1, -77
        .endif
        .end_macro

        .data
right_text: .asciiz "every ticket was different\n"
twice_text: .asciiz "a ticket was given out twice\n"
order_text: .asciiz "a ticket was given out of order\n"
        .align 8
        .globl next_ticket
next_ticket: .word 0
        .align 8
begun:  .word 0                     # calls that have started,
ended:  .word 0                     # and that have returned
finished: .word 0
given:  .space 4 * 64 * ROUNDS      # how often each number was seen
        .align 8                    # your data starts in a cache line of its own

        .text
main:   ncores $s1
        li    $s2, ROUNDS
        mul   $s4, $s1, $s2

round:
        .if ORDER
        li    $t0, 1
        faa   $t0, begun
        lw    $s3, ended
        .endif
        spoil
        jal   take_ticket
        bgeu  $v0, $s4, order
        sll   $t1, $v0, 2
        li    $t0, 1
        faa   $t0, given($t1)
        bnez  $t0, twice
        .if ORDER
        blt   $v0, $s3, order       # so many had been given out before we asked
        lw    $t0, begun
        bge   $v0, $t0, order       # not so many have been asked for yet
        li    $t0, 1
        faa   $t0, ended
        .endif
        addiu $s2, $s2, -1
        bnez  $s2, round

        li    $t0, 1                # the last core to finish speaks
        faa   $t0, finished
        addiu $t0, $t0, 1
        bne   $t0, $s1, halt
        la    $a0, right_text
        li    $v0, 4
        syscall
halt:   li    $v0, 10
        syscall

twice:
        la    $a0, twice_text
        b     fail
order:
        la    $a0, order_text
        b     fail
fail:   li    $v0, 4
        syscall
        li    $a0, 1
        li    $v0, 17               # ends the run on all cores
        syscall
