# Calls your `acquire` and `release` around additions to a shared counter, and checks
# that none was lost. The marks tell simsoc who holds the lock. Set these with -D.

        .eqv ROUNDS 2               # acquisitions by core 0
        .eqv UNEVEN 0               # each further core makes this many more
        .eqv ONLY -1                # if this is a core's number, only that core takes the lock
        .eqv HOLD 0                 # turns of work while holding the lock
        .eqv THINK 0                # turns of work after a release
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
right_text: .asciiz "no addition was lost\n"
lost_text: .asciiz "an addition was lost\n"
        .align 8
count:  .word 0
        .align 8
expected: .word 0
finished: .word 0
        .align 8                    # your data starts in a cache line of its own

        .text
main:   coreid $s0
        ncores $s1
        mul   $s4, $s0, UNEVEN
        addiu $s4, $s4, ROUNDS
        .if ONLY >= 0
        seq   $t0, $s0, ONLY
        mul   $s4, $s4, $t0
        .endif
        move  $s2, $s4
        beqz  $s2, done

round:  spoil
        .lock_request "lock"
        jal   acquire
        .lock_acquired "lock"
        lw    $s3, count
        delay(HOLD)
        addiu $s3, $s3, 1
        sw    $s3, count
        spoil
        .lock_release "lock"
        jal   release
        delay(THINK)
        addiu $s2, $s2, -1
        bnez  $s2, round

done:   faa   $s4, expected
        li    $t0, 1                # the last core to finish checks the count
        faa   $t0, finished
        addiu $t0, $t0, 1
        bne   $t0, $s1, halt
        lw    $t0, count
        lw    $t1, expected
        bne   $t0, $t1, lost
        la    $a0, right_text
        li    $v0, 4
        syscall
halt:   li    $v0, 10
        syscall

lost:   la    $a0, lost_text
        li    $v0, 4
        syscall
        li    $a0, 1
        li    $v0, 17               # ends the run on all cores
        syscall
