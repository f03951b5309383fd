# Every core passes numbers to your `record`. The last to finish asks `total_of` for each
# core's sum, and compares it with its own. The numbers come from the clock.

        .eqv ROUNDS 100             # numbers for each core, and up to 22 more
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
        li    $a1, -77
        li    $a2, -77
        li    $a3, -77
        li    $v0, -77
        li    $v1, -77
        .endif
        .end_macro

        .data
right_text: .asciiz "every total is right\n"
wrong_text: .asciiz "a total is wrong\n"
        .align 8
finished: .word 0
sums:   .space 4 * 64
        .align 8                    # your data starts in a cache line of its own

        .text
main:   coreid $s0
        ncores $s1
        addiu $sp, $sp, -8          # your code can see registers, but not this frame
        rdhwr $t0, $2
        remu  $t0, $t0, 23
        addiu $t0, $t0, ROUNDS
        sw    $t0, 0($sp)           # the rounds to go
        sw    $zero, 4($sp)         # the sum

round:  rdhwr $a0, $2
        sll   $t0, $a0, 24          # up to 24 bits, of either sign
        sra   $t0, $t0, 8
        xor   $a0, $a0, $t0
        lw    $t0, 4($sp)
        addu  $t0, $t0, $a0
        sw    $t0, 4($sp)
        li    $t0, 0
        spoil
        jal   record
        lw    $t0, 0($sp)
        addiu $t0, $t0, -1
        sw    $t0, 0($sp)
        bnez  $t0, round

        lw    $t1, 4($sp)
        sll   $t0, $s0, 2
        sw    $t1, sums($t0)
        li    $t1, 0
        li    $t0, 1                # the last core to finish checks the totals
        faa   $t0, finished
        addiu $t0, $t0, 1
        bne   $t0, $s1, halt
        sll   $s1, $s1, 1           # each of them twice
check:  addiu $s1, $s1, -1
        srl   $a0, $s1, 1
        spoil
        jal   total_of
        srl   $t0, $s1, 1
        sll   $t0, $t0, 2
        lw    $t0, sums($t0)
        bne   $t0, $v0, wrong
        bnez  $s1, check
        la    $a0, right_text
        li    $v0, 4
        syscall
halt:   li    $v0, 10
        syscall

wrong:  la    $a0, wrong_text
        li    $v0, 4
        syscall
        li    $a0, 1
        li    $v0, 17               # ends the run on all cores
        syscall
