# A bug: under a priority arbiter, a spinlock starves cores. -D FIX=1 takes tickets.
#
# The cores take jobs from a pile, under a lock. After each release all the waiters
# rush for the bus, and the arbiter decides who gets the lock. If it always prefers
# the lowest number, the highest cores never do. A ticket lock decides for itself.
#
# Try: simsoc run example:bugs/starvation --cores 4 --set bus.arbiter=priority
#      simsoc run example:bugs/starvation --cores 4 --set bus.arbiter=priority -D FIX=1
#      simsoc run example:bugs/starvation --cores 4 --set bus.arbiter=random

        .eqv FIX    0
        .eqv ROUNDS 50              # jobs for each core, if they were shared evenly
        .eqv HOLD   50              # turns of work in a job
        .eqv THINK  50              # turns of work between jobs

        .include "../include/common.inc"
        .include "../include/spinlock.inc"
        .include "../include/ticket_lock.inc"

        .cores 1-__MAX_CORES__
        .data
        ticket_lock(lock)           # the spinlock uses only its first word
jobs_done: .word 0
        .align 6
shares: .space 4 * __MAX_CORES__    # the jobs that each core did

        .macro acquire
        .if FIX
        ticket_acquire(lock)
        .else
        spin_lock(lock)
        .endif
        .end_macro

        .macro release
        .if FIX
        ticket_release(lock)
        .else
        spin_unlock(lock)
        .endif
        .end_macro

        .text
        .globl main
main:   ncores $s1
        mul   $s2, $s1, ROUNDS
        li    $s3, 0                # our share
job:    acquire
        lw    $s4, jobs_done
        bge   $s4, $s2, none_left
        delay(HOLD)
        addiu $s4, $s4, 1
        sw    $s4, jobs_done
        addiu $s3, $s3, 1
        release
        delay(THINK)
        b     job
none_left:
        release
        coreid $t0
        sll   $t0, $t0, 2
        sw    $s3, shares($t0)

        halt_unless_last
        print_text("jobs done by each core:")
        la    $s4, shares
        li    $s5, 0                # cores with less than a tenth of an even share
show:   lw    $s3, ($s4)
        print_text(" ")
        print_number($s3)
        slt   $t0, $s3, ROUNDS / 10
        addu  $s5, $s5, $t0
        addiu $s4, $s4, 4
        addiu $s1, $s1, -1
        bnez  $s1, show
        print_text("\n")
        beqz  $s5, fair
        fail("a core was starved\n")
fair:   halt
