# Stackful coroutines: a recursive function that hands out its results one at a time.
#
# The coroutine solves the Towers of Hanoi, and yields each move from deep inside the
# recursion. The main program resumes it for the next move, and checks the disk: move
# number n takes the disk that the lowest set bit of n names.
#
# Try: simsoc run example:tasks/coroutine
#      simsoc run example:tasks/coroutine -D DISKS=5
# Only core 0 takes part: a coroutine takes turns, and nothing runs at the same time.

        .eqv DISKS 4
        .if DISKS < 0 || DISKS > 20
        .error "DISKS must be from 0 to 20"
        .endif

        .include "../include/common.inc"
        .include "../include/coroutine.inc"

        .data
        coroutines(solver, 1)

        .text
# Moves a tower of $a0 disks, and returns how many moves that took.
hanoi:  enter
        move  $s0, $a0
        li    $v0, 0
        beqz  $s0, moved
        addiu $a0, $s0, -1
        jal   hanoi
        addiu $s1, $v0, 1
        move  $a0, $s0
        jal   coroutine_yield
        addiu $a0, $s0, -1
        jal   hanoi
        addu  $v0, $v0, $s1
moved:  return

        .globl main
        .entry others, 1-
main:   la    $a0, solver
        la    $a1, hanoi
        li    $a2, DISKS
        jal   coroutine_init
        print_text("disks moved:")
        li    $s0, 0                # moves so far

next:   la    $a0, solver
        jal   coroutine_resume
        move  $s1, $v0
        lw    $t0, solver + CO_DONE
        bnez  $t0, finish
        print_text(" ")
        print_number($s1)
        addiu $s0, $s0, 1
        negu  $t0, $s0
        and   $t0, $t0, $s0         # the lowest set bit
        clz   $t0, $t0
        addu  $t0, $t0, $s1
        beq   $t0, 32, next
        fail("\nthat was the wrong disk\n")

finish: print_text("\n")
        check_count($s0, $s1)       # against what the coroutine returned
others: halt
