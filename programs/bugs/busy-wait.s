# A bug: an urgent task spins on the core that the lock's holder needs. -D FIX=1 blocks.
#
# A task of low priority takes a lock. One of high priority arrives, takes the core
# from it, and spins for the lock. The holder is ready, but never runs again. Neither
# time slices nor yielding would help: the scheduler picks the urgent task every time.
#
# Try: simsoc run example:bugs/busy-wait
#      simsoc run example:bugs/busy-wait -D SLICE=3000
#      simsoc run example:bugs/busy-wait -D FIX=1
#      simsoc run example:bugs/busy-wait -D CPUS=2 --cores 2
# The last gives the holder a core of its own, which hides the bug.

        .eqv FIX   0
        .eqv CPUS  1                # however many cores the machine has
        .eqv SLICE 0

        .include "../include/kernel.inc"
        .include "../include/mutex.inc"
        .include "../include/spinlock.inc"

        .data
        .align 6
lock:   .word 0, 0
count:  .word 0
        coroutines(urgent, 1)

        .macro acquire
        .if FIX
        la    $a0, lock
        jal   mutex_lock
        .else
        spin_lock(lock)
        .endif
        .end_macro

        .macro release
        .if FIX
        la    $a0, lock
        jal   mutex_unlock
        .else
        spin_unlock(lock)
        .endif
        .end_macro

        .text
high:   enter
        acquire
        lw    $t0, count
        addiu $t0, $t0, 1
        sw    $t0, count
        release
        return

main:   enter                       # the task of low priority
        acquire
        lw    $s0, count
        la    $a0, urgent
        la    $a1, high
        li    $a3, 2
        jal   task_create           # it takes our core at once
        addiu $s0, $s0, 1
        sw    $s0, count
        release

        la    $a0, urgent
        jal   task_join
        lw    $s0, count
        li    $s1, 2
        check_count($s0, $s1)
        return
