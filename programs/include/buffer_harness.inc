# The bounded buffer that drives the kernel's ways of waiting. Writer tasks send ROUNDS
# items each, and reader tasks share them evenly. There may be more tasks than cores.
#
# Define two macros, and then include this file:
#   send      puts in the item $s3, and waits for room if it must
#   receive   takes out an item into $s3, and waits for one if it must
# They may call functions. They build on `stored`, `put` and `take` below, which have no
# protection of their own.
#
# Set these with -D, and the kernel's SLICE too. A turn takes 3 cycles on the default machine.
        .eqv WRITERS 3
        .eqv READERS 3
        .eqv ROUNDS  20             # items from each writer
        .eqv SLOTS   4              # items that the buffer holds
        .eqv HOLD    100            # turns of work inside `put` and `take`
        .eqv THINK   500            # turns of work to make an item, or to use one

        .if WRITERS < 1 || WRITERS > 8 || READERS < 1 || READERS > 8 || SLOTS < 1
        .error "WRITERS and READERS must be from 1 to 8, and SLOTS at least 1"
        .endif

        .include "delivery.inc"

        .data
        .align 6
stored: .word 0                     # items in the buffer
oldest: .word 0                     # the slot of the first
buffer: .space 4 * SLOTS
        coroutines(writers, WRITERS)
        coroutines(readers, READERS)

        .macro call(%function, %object)
        la    $a0, %object
        jal   %function
        .end_macro

        .macro put
        lw    $t0, stored
        lw    $t1, oldest
        delay(HOLD)
        addu  $t1, $t1, $t0
        remu  $t1, $t1, SLOTS
        sll   $t1, $t1, 2
        sw    $s3, buffer($t1)
        addiu $t0, $t0, 1
        sw    $t0, stored
        .end_macro

        .macro take
        lw    $t0, stored
        lw    $t1, oldest
        delay(HOLD)
        sll   $t2, $t1, 2
        lw    $s3, buffer($t2)
        addiu $t1, $t1, 1
        remu  $t1, $t1, SLOTS
        sw    $t1, oldest
        addiu $t0, $t0, -1
        sw    $t0, stored
        .end_macro

        .text
# A task's $s registers are its own, so it need not save them.
writer: enter
        move  $s3, $a0
write:  addiu $s3, $s3, 8
        bge   $s3, 8 * (ROUNDS + 1), finished
        delay(THINK)
        send
        b     write

reader: enter
        li    $t1, WRITERS
        li    $t2, READERS
        notes_of($s0, $a0, $t1, $t2)
        addiu $a0, $a0, 1
        notes_of($s1, $a0, $t1, $t2)
read:   beq   $s0, $s1, finished
        receive
        sw    $s3, ($s0)
        addiu $s0, $s0, 4
        delay(THINK)
        b     read

finished:
        return

# Calls %function for each of some tasks, with the arguments that task_create needs.
        .macro for_each(%tasks, %number, %function, %body)
        li    $s0, 0
next:   mul   $t0, $s0, CO_SIZE
        la    $a0, %tasks($t0)
        la    $a1, %body
        move  $a2, $s0
        li    $a3, 1
        jal   %function
        addiu $s0, $s0, 1
        bne   $s0, %number, next
        .end_macro

main:   enter
        for_each(writers, WRITERS, task_create, writer)
        for_each(readers, READERS, task_create, reader)
        for_each(writers, WRITERS, task_join, writer)
        for_each(readers, READERS, task_join, reader)
        li    $s0, WRITERS
        li    $s1, READERS
        check_delivery($s0, $s1)
        return
