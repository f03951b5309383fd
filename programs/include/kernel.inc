# A small preemptive kernel for any number of cores. The ready tasks of highest priority
# run, and equals take turns. A task that waits is off its core, and an idle core sleeps.
#
# The program's `main` is the first task, with priority 1. The run ends when it returns.
#   task_create(a0 = task, a1 = function, a2 = argument, a3 = priority from 1 up)
#   task_join(a0 = task)     waits until its function has returned
#   task_yield               lets ready tasks of the same priority run first
# Reserve room for tasks with coroutines(name, number). $k1 is the running task. The
# kernel's functions keep $s0-$s7; floating-point registers are not switched.
#
# One spinlock guards all of the kernel's data. Its holder has interrupts off, since a
# handler that wanted the lock would wait for ever. A task switches away with the lock
# held, so no other core can resume it before its registers are saved.

        .ifndef SLICE
        .eqv SLICE 3000             # cycles in a task's turn; 0 for turns without end
        .endif
        .ifndef CPUS
        .eqv CPUS 64                # the most cores that the kernel uses
        .endif

        .include "common.inc"
        .include "cop0.inc"
        .include "ticket_lock.inc"
        .include "coroutine.inc"

        .eqv NEXT     CO_OWN        # more fields of a task: the next in its queue
        .eqv PRIORITY CO_OWN + 4
        .eqv BASE     CO_OWN + 8    # its priority when it has inherited none
        .eqv BODY     CO_OWN + 12   # its function, or 0 once that has returned
        .eqv JOINERS  CO_OWN + 16   # the queue of tasks that wait for that
        .eqv WANTS    CO_OWN + 20   # the mutex that it is waiting for
        .eqv HOLDS    CO_OWN + 24   # how many mutexes it has

        .data
# With an unfair lock, tasks that yield in a loop could keep another core out of the
# kernel for ever, and with it the task that they are waiting for.
        ticket_lock(kernel_lock)
ready:  .word 0                     # a queue is a list of tasks, the oldest first
running: .space 4 * 64              # each core's task, or 0
idle:   .space 64                   # a name for each core while it runs no task
        coroutines(main_task, 1)

        .macro enter_kernel
        di
        ticket_acquire(kernel_lock)
        .end_macro

        .macro leave_kernel
        ticket_release(kernel_lock)
        ei
        .end_macro

        .macro start_slice
        .if SLICE
        set_timer(SLICE, $t0)
        .endif
        .end_macro

# ---- The scheduler. Each core runs this loop on its own stack. ----

        .text
        .globl __start
__start:
        li    $t0, INTER_CORE_LINE
        mtc0  $t0, STATUS
        coreid $s0
        bge   $s0, CPUS, unused
        la    $s1, idle($s0)
        sll   $s0, $s0, 2
        .task_switch $s1
        bnez  $s0, sleep
        ticket_acquire(kernel_lock)
        la    $a0, main_task
        la    $a1, first_task
        li    $a3, 1
        jal   admit

schedule:
        sw    $zero, LOWER_LINE     # whoever called us, this is the answer
        la    $a0, ready
        jal   dequeue
        sw    $v0, running($s0)
        beqz  $v0, no_task
        li    $t0, INTER_CORE_LINE | TIMER_LINE
        mtc0  $t0, STATUS
        start_slice
        move  $a0, $v0
        .task_switch $a0
        jal   coroutine_resume
        .task_switch $s1
        b     schedule

no_task:
        ticket_release(kernel_lock)
        li    $t0, INTER_CORE_LINE  # mask the timer: only new work should wake us
        mtc0  $t0, STATUS
sleep:  wait
        ticket_acquire(kernel_lock)
        b     schedule

unused: halt

first_task:
        jal   main
        exit(0)

# ---- Queues. These functions need the kernel's lock. ----

# Adds the task $a1 to the queue $a0.
enqueue:
        addiu $t0, $a0, -NEXT       # treat the queue's word as a task's NEXT field
1:      move  $t1, $t0
        lw    $t0, NEXT($t1)
        bnez  $t0, 1b
        sw    $a1, NEXT($t1)
        sw    $zero, NEXT($a1)
        jr    $ra

# Takes from the queue $a0 the oldest task of the highest priority. Gives it, or 0.
dequeue:
        li    $v0, 0
        li    $t3, 0                # the priority of $v0
        addiu $t0, $a0, -NEXT
1:      move  $t1, $t0
        lw    $t0, NEXT($t1)
        beqz  $t0, 2f
        lw    $t2, PRIORITY($t0)
        ble   $t2, $t3, 1b
        move  $v0, $t0
        move  $t3, $t2
        move  $t4, $t1              # the task before it
        b     1b
2:      beqz  $v0, 3f
        lw    $t0, NEXT($v0)
        sw    $t0, NEXT($t4)
3:      jr    $ra

# Puts the running task in the queue $a0, and returns when it has been woken.
block:  enter
        move  $a1, $k1
        jal   enqueue
        jal   coroutine_yield
        return

# Makes the best task of the queue $a0 ready. Gives it, or 0 if there is none.
wake:   enter
        jal   dequeue
        move  $s0, $v0
        beqz  $s0, 1f
        move  $a0, $s0
        jal   make_ready
1:      move  $v0, $s0
        return

# Makes the task $a0 ready. If some core has less urgent work, interrupts the one with
# the least, which may be our own.
make_ready:
        enter
        move  $a1, $a0
        la    $a0, ready
        jal   enqueue
        lw    $t3, PRIORITY($a1)    # the lowest priority so far
        li    $t4, -1               # and its core
        li    $t0, 0
        ncores $t5
1:      sll   $t1, $t0, 2
        lw    $t2, running($t1)
        beqz  $t2, 2f               # an idle core counts as priority 0
        lw    $t2, PRIORITY($t2)
2:      bge   $t2, $t3, 3f
        move  $t3, $t2
        move  $t4, $t0
        beqz  $t2, 4f
3:      addiu $t0, $t0, 1
        beq   $t0, $t5, 4f
        blt   $t0, CPUS, 1b
4:      bltz  $t4, 5f
        sll   $t1, $t4, 2
        sw    $a1, running($t1)     # spoken for, so the next ready task picks another
        sw    $t4, RAISE_LINE
5:      return

# ---- Tasks ----

task_create:
        enter
        enter_kernel
        jal   admit
        leave_kernel
        return

admit:  enter
        move  $s0, $a0
        sw    $a1, BODY($s0)
        sw    $a3, PRIORITY($s0)
        sw    $a3, BASE($s0)
        la    $a1, task_life
        jal   coroutine_init
        move  $a0, $s0
        jal   make_ready
        return

task_life:
        lw    $s0, BODY($k1)
        leave_kernel                # the scheduler that resumed us had the lock
        jalr  $s0
        enter_kernel
        sw    $zero, BODY($k1)
1:      addiu $a0, $k1, JOINERS
        jal   wake
        bnez  $v0, 1b
        jal   coroutine_yield       # in no queue, so never to be resumed

task_join:
        enter
        enter_kernel
        lw    $t0, BODY($a0)
        beqz  $t0, 1f
        addiu $a0, $a0, JOINERS
        jal   block
1:      leave_kernel
        return

task_yield:
        enter
        enter_kernel
        la    $a0, ready
        jal   block
        leave_kernel
        return

# ---- Preemption: either interrupt makes the running task yield. ----

# The registers that a call may change. The switch itself saves the others.
        .macro temporaries(%operation)
        .set noat
        on_stack %operation, $t0, $t1, $t2, $t3, $t4, $t5, $t6, $t7, $t8, $t9, $at, $v0, $v1, $a0, $a1, $a2, $a3, $ra
        .set at
        .end_macro

        .ktext 0x80000180
interrupt:
        addiu $sp, $sp, -88
        temporaries(sw)
        mfc0  $t0, EPC
        mfhi  $t1
        mflo  $t2
        sw    $t0, 72($sp)
        sw    $t1, 76($sp)
        sw    $t2, 80($sp)
        mfc0  $t0, CAUSE
        ext   $t0, $t0, 2, 5
        bnez  $t0, exception

        ticket_acquire(kernel_lock)
        la    $a0, ready
        la    $t0, block            # too far away for jal
        jalr  $t0                   # we may come back much later, and on another core
        ticket_release(kernel_lock)

        li    $t0, INTER_CORE_LINE | TIMER_LINE | IN_HANDLER | ENABLE
        mtc0  $t0, STATUS           # interrupts come on with eret, and not before
        lw    $t0, 72($sp)
        lw    $t1, 76($sp)
        lw    $t2, 80($sp)
        mtc0  $t0, EPC
        mthi  $t1
        mtlo  $t2
        temporaries(lw)
        start_slice                 # afresh, or a slow bus could eat every turn whole
        lw    $t0, 0($sp)           # which has changed this again
        addiu $sp, $sp, 88
        eret

# A task has faulted. Do it again inside the handler, where a fault ends the run, so
# that the simulator says what it was.
exception:
        temporaries(lw)
        addiu $sp, $sp, 88
        mfc0  $k0, EPC
        jr    $k0

        .text
