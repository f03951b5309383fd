# A coprocessor in a chain of MWMR FIFOs: software feeds it, and software drains it.
#
#     writers -> input -> hardware task (3x + 7) -> output -> readers
#
# The task masters the bus and takes the FIFOs' locks just as the cores do, so neither
# side can tell whether hardware or software is at the other end. The readers undo the
# arithmetic, and the harness checks that every item came through.
#
# Try: simsoc run example:fifo/hardware-task --cores 2
#      simsoc run example:fifo/hardware-task --cores 8 -D BURST=1
#      simsoc run example:fifo/hardware-task --cores 8 -D BURST=8
# The report shows the task's traffic, and its share of each lock.

        .eqv BURST   4              # the most items that it moves in one holding of a lock
        .eqv LATENCY 10             # its cycles of computation for each item

        .eqv TASK            0xffff0200
        .eqv TASK_CONTROL    0x00
        .eqv TASK_SOURCE     0x04
        .eqv TASK_SINK       0x08
        .eqv TASK_MULTIPLIER 0x0c
        .eqv TASK_ADDEND     0x10
        .eqv TASK_BURST      0x14
        .eqv TASK_LATENCY    0x18

        .include "mwmr.inc"

        .data
        mwmr_fifo(input)
        mwmr_fifo(output)

        .macro set(%register, %value)
        la    $t0, %value
        sw    $t0, TASK + %register
        .end_macro

        .macro fifo_init
        la    $s4, input
        la    $s5, output
        bnez  $s0, done
        set(TASK_SOURCE, input)
        set(TASK_SINK, output)
        set(TASK_MULTIPLIER, 3)
        set(TASK_ADDEND, 7)
        set(TASK_BURST, BURST)
        set(TASK_LATENCY, LATENCY)
        set(TASK_CONTROL, 1)
done:
        .end_macro

        .macro send
        mwmr_write($s4, $a0)
        .end_macro

        .macro receive
        mwmr_read($s5, $v0)
        addiu $v0, $v0, -7
        divu  $v0, $v0, 3
        mfhi  $t0
        movn  $v0, $zero, $t0       # with a remainder it is no item, and 0 says so
        .end_macro

        .include "../include/fifo_harness.inc"
