# A cooperative task manager with wait handlers runs a pipeline, on one core or many.
#
# Task 0 makes the numbers 1 to ROUNDS, each later task adds 1, and the last checks
# them. Between two tasks is a box for one number. A task that cannot go on names a
# handler that will say when it can, and gives up its core. It may wake on another.
#
# Try: simsoc run example:tasks/cooperative --cores 1
#      simsoc run example:tasks/cooperative --cores 4
#      simsoc run example:tasks/cooperative --cores 4 -D THINK=0
# More cores help only if a task does much more work than the manager.

        .eqv TASKS  6
        .eqv ROUNDS 30              # numbers that go down the pipeline
        .eqv THINK  500             # turns of work on a number, in each task

        .if TASKS < 2 || TASKS > 64
        .error "TASKS must be from 2 to 64"
        .endif

        .include "../include/common.inc"
        .include "../include/task_manager.inc"

        .data
        .align 6
boxes:  .space 64 * TASKS           # task n reads box n; 0 means that it is empty
        .sync_data boxes, 64 * TASKS
arrived: .word 0                    # numbers that reached the end with the right value

        .text
is_full:
        lw    $v0, ($a0)
        jr    $ra

is_empty:
        lw    $v0, ($a0)
        sltiu $v0, $v0, 1
        jr    $ra

        .macro wait_until(%handler, %box)
        la    $a0, %handler
        move  $a1, %box
        jal   task_wait
        .end_macro

# A task's $s registers are its own, so it need not save them.
stage:  enter
        move  $s0, $a0
        sll   $t0, $s0, 6
        la    $s3, boxes($t0)       # our box
        addiu $s4, $s3, 64          # the next task's
        li    $s1, 0
number: bge   $s1, ROUNDS, done
        addiu $s1, $s1, 1
        move  $s2, $s1
        beqz  $s0, work
        wait_until(is_full, $s3)
        lw    $s2, ($s3)
        sw    $zero, ($s3)
        addiu $s2, $s2, 1
work:   delay(THINK)
        beq   $s0, TASKS - 1, check
        wait_until(is_empty, $s4)
        sw    $s2, ($s4)
        b     number
check:  subu  $t0, $s2, $s0
        bne   $t0, $s1, number
        lw    $t0, arrived
        addiu $t0, $t0, 1
        sw    $t0, arrived
        b     number
done:   return

        .globl main
main:   coreid $t0
        bnez  $t0, serve
        li    $s0, 0
start:  move  $a0, $s0
        la    $a1, stage
        jal   task_start
        addiu $s0, $s0, 1
        bne   $s0, TASKS, start
serve:  jal   run_tasks

        halt_unless_last
        lw    $s3, arrived
        li    $s2, ROUNDS
        check_count($s3, $s2)
        halt
