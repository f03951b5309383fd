# A try-lock with a time-out: wait for a while, and then give up.
#
# A core looks at the lock at most PATIENCE times. If it never gets it, it skips that
# round. Giving up is this easy only because a waiter leaves no trace in the lock:
# it could not just walk out of a ticket or queue lock.
#
# Try: simsoc run example:locks/timeout --cores 4
#      simsoc run example:locks/timeout --cores 4 -D PATIENCE=1
#      simsoc run example:locks/timeout --cores 4 -D PATIENCE=1000

        .eqv PATIENCE 8             # looks before giving up
        .eqv PAUSE    20            # turns between looks
        .eqv ROUNDS   100           # attempts by each core
        .eqv HOLD     50            # turns of work while holding the lock
        .eqv THINK    50            # turns of work between attempts

        .include "../include/common.inc"

        .data
        .align 6
lock:   .word 0                     # 0 is free, 1 is taken
        .align 6
count:  .word 0
        .align 6
timeouts: .word 0

# Goes on with the lock held, or jumps to %timed_out without it.
        .macro try_acquire(%timed_out)
        li    $t1, PATIENCE
look:   lw    $t0, ($s4)
        bnez  $t0, taken
        li    $t0, 1
        tas   $t0, ($s4)
        beqz  $t0, got_it
taken:  addiu $t1, $t1, -1
        blez  $t1, %timed_out
        delay(PAUSE)
        b     look
got_it:
        .end_macro

        .macro release
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s4)
        .end_macro

        .text
        .globl main
main:   la    $s4, lock
        li    $s2, ROUNDS
        li    $s5, 0                # our time-outs
round:  blez  $s2, finish
        try_acquire(give_up)
        lw    $s3, count
        delay(HOLD)
        addiu $s3, $s3, 1
        sw    $s3, count
        release
        b     think
give_up:
        addiu $s5, $s5, 1
think:  delay(THINK)
        addiu $s2, $s2, -1
        b     round

finish: faa   $s5, timeouts
        halt_unless_last
        lw    $s5, timeouts
        print_text("time-outs: ")
        print_number($s5)
        print_text("\n")
        lw    $s3, count
        ncores $s1
        mul   $s2, $s1, ROUNDS
        subu  $s2, $s2, $s5
        check_count($s3, $s2)
        halt
