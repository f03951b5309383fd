# In each round every core writes down the round's number and calls your `barrier`.
# After it, all the notes must be up to date. Set these with -D.

        .eqv ROUNDS 8
        .eqv LATE 100               # turns by which one core, another in each round, is late
        .eqv SPOIL 0                # 1 changes the temporary registers before each call

# Does nothing for 3 cycles a turn.
        .macro delay(%turns)
        .if %turns > 0
        li    $t9, %turns
turn:   addiu $t9, $t9, -1
        bnez  $t9, turn
        .endif
        .end_macro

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
right_text: .asciiz "the barrier held\n"
early_text: .asciiz "a core left the barrier before all had arrived\n"
        .align 8
notes:  .space 4 * 64               # the round that each core has reached
        .sync_data notes
finished: .word 0
        .align 8                    # your data starts in a cache line of its own

        .text
main:   coreid $s0
        ncores $s1
        li    $s2, 0

round:  addiu $s2, $s2, 1
        remu  $t0, $s2, $s1
        bne   $t0, $s0, arrive
        delay(LATE)
arrive: sll   $t0, $s0, 2
        sw    $s2, notes($t0)
        spoil
        .barrier_arrive "barrier"
        jal   barrier
        .barrier_leave "barrier"
        sll   $t0, $s1, 2
look:   addiu $t0, $t0, -4
        lw    $t1, notes($t0)
        blt   $t1, $s2, early
        bnez  $t0, look
        blt   $s2, ROUNDS, round

        li    $t0, 1                # the last core to finish speaks
        faa   $t0, finished
        addiu $t0, $t0, 1
        bne   $t0, $s1, halt
        la    $a0, right_text
        li    $v0, 4
        syscall
halt:   li    $v0, 10
        syscall

early:  la    $a0, early_text
        li    $v0, 4
        syscall
        li    $a0, 1
        li    $v0, 17               # ends the run on all cores
        syscall
