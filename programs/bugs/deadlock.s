# A bug: two locks taken in opposite orders. -D FIX=1 orders them; -D FIX=2 times out.
#
# Even cores move money from savings to checking, and odd cores move it back. Each
# locks the account that it takes from, and then the other. Sooner or later one core
# has each lock, and both wait for ever.
#
# Try: simsoc run example:bugs/deadlock --cores 2
#      simsoc run example:bugs/deadlock --cores 2 -D FIX=1
#      simsoc run example:bugs/deadlock --cores 2 -D FIX=2
# The first fix makes a cycle of waiting impossible. The second lets it form, and breaks it.

        .cores 2-
        .eqv FIX      0
        .eqv ROUNDS   20            # transfers by each core
        .eqv HOLD     50            # turns of work between the first lock and the second
        .eqv PATIENCE 8             # tries at the second lock before the time-out

        .eqv BALANCE 4              # an account is a lock and a balance

        .include "../include/common.inc"
        .include "../include/spinlock.inc"

        .data
        .align 6
savings: .word 0, 1000
        .align 6
checking: .word 0, 1000

        .text
        .globl main
main:   coreid $s0
        la    $s4, savings          # from
        la    $s5, checking         # to
        andi  $t0, $s0, 1
        beqz  $t0, start
        la    $s4, checking
        la    $s5, savings
start:  move  $s6, $s4              # the first lock to take
        move  $s7, $s5              # the second
        .if FIX == 1
        la    $s6, savings          # the same order for everyone
        la    $s7, checking
        .endif
        li    $s2, ROUNDS

round:  blez  $s2, finish
        spin_lock(0($s6))
        delay(HOLD)
        .if FIX == 2
        li    $t1, PATIENCE
try:    li    $t0, 1
        tas   $t0, ($s7)
        beqz  $t0, transfer
        addiu $t1, $t1, -1
        bgtz  $t1, try
        spin_unlock(0($s6))         # give up what we have, so that the other can go on
        mul   $t0, $s0, 400         # cores that all paused alike would only collide again
pause:  addiu $t0, $t0, -1
        bgtz  $t0, pause
        b     round
        .else
        spin_lock(0($s7))
        .endif

transfer:
        lw    $t0, BALANCE($s4)
        lw    $t1, BALANCE($s5)
        addiu $t0, $t0, -1
        addiu $t1, $t1, 1
        sw    $t0, BALANCE($s4)
        sw    $t1, BALANCE($s5)
        spin_unlock(0($s7))
        spin_unlock(0($s6))
        addiu $s2, $s2, -1
        b     round

finish: halt_unless_last
        lw    $s3, savings + BALANCE
        lw    $t0, checking + BALANCE
        addu  $s3, $s3, $t0
        li    $s2, 2000
        check_count($s3, $s2)
        halt
