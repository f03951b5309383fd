# A cooperative task manager for any number of cores. A task is a coroutine, and runs
# until it waits or returns. Define TASKS, and then include this file.
#
#   task_start(a0 = task's number, a1 = function)
#       the function gets the number in $a0
#   task_wait(a0 = handler, a1 = argument)
#       lets other tasks run until handler(argument) gives a $v0 that is not 0
#   run_tasks
#       runs tasks on this core, and returns when all have returned
#
# The manager asks a waiting task's handler, which is much cheaper than switching to
# the task to let it look for itself. A handler must be short, and change only $t0-$t9.

        .include "ticket_lock.inc"
        .include "coroutine.inc"

        .eqv HANDLER  CO_OWN        # more fields of a task. This is 0 until it is started
        .eqv ARGUMENT CO_OWN + 4
        .eqv RUNNING  CO_OWN + 8    # 1 while a core is using the task's stack

        .cores 1-__MAX_CORES__
        .data
        ticket_lock(manager_lock)   # a fair one, or cores that find no work could hog it
next_task: .word tasks              # the one to ask first, so that all get a turn
unfinished: .word TASKS
manager: .space __MAX_CORES__       # a name for each core while it runs no task
        coroutines(tasks, TASKS)

        .text
always: li    $v0, 1
        jr    $ra

task_start:
        enter
        move  $a2, $a0
        mul   $s0, $a0, CO_SIZE
        la    $s0, tasks($s0)
        move  $a0, $s0
        jal   coroutine_init
        ticket_acquire(manager_lock)
        la    $t0, always
        sw    $t0, HANDLER($s0)
        ticket_release(manager_lock)
        return

task_wait:
        sw    $a0, HANDLER($k1)
        sw    $a1, ARGUMENT($k1)
        j     coroutine_yield

run_tasks:
        enter
        coreid $s2
        bge   $s2, TASKS, no_work   # more cores than tasks would only fight for the lock
        la    $s2, manager($s2)
        .task_switch $s2
        nop

look:   ticket_acquire(manager_lock)
choose: lw    $t0, unfinished
        beqz  $t0, all_done
        li    $s1, TASKS
ask:    lw    $s0, next_task
        addiu $t0, $s0, CO_SIZE
        la    $t1, tasks + TASKS * CO_SIZE
        bne   $t0, $t1, asked
        la    $t0, tasks
asked:  sw    $t0, next_task
        lw    $t0, RUNNING($s0)
        bnez  $t0, pass             # its handler may say yes, but another core has it
        lw    $t0, HANDLER($s0)
        beqz  $t0, pass
        lw    $a0, ARGUMENT($s0)
        jalr  $t0
        bnez  $v0, run
pass:   addiu $s1, $s1, -1
        bnez  $s1, ask
        ticket_release(manager_lock)
        delay(100 * TASKS)          # nothing to do: let the busy cores have the lock
        b     look

run:    li    $t0, 1
        sw    $t0, RUNNING($s0)
        ticket_release(manager_lock) # the flag guards the task, so the lock can go
        move  $a0, $s0
        .task_switch $s0
        jal   coroutine_resume
        .task_switch $s2
        coreid $t0
        la    $t0, manager($t0)
        .assert $t0 == $s2          # two cores in one task would have traded stacks
        lw    $s1, CO_DONE($s0)
        ticket_acquire(manager_lock)
        sw    $zero, RUNNING($s0)
        beqz  $s1, choose
        sw    $zero, HANDLER($s0)
        lw    $t0, unfinished
        addiu $t0, $t0, -1
        sw    $t0, unfinished
        b     choose

all_done:
        ticket_release(manager_lock)
no_work:
        return
