# Each core's timer interrupts a computation, which never notices.
#
# The handler may use only $k0 and $k1, since the program may need any other register.
# Here both agree that $s7 counts the ticks. A core adds up 1, 2, 3, ... for TICKS ticks,
# and checks its sum against n (n + 1) / 2. Then it sleeps through as many again.
#
# Try: simsoc run example:interrupts/timer
#      simsoc run example:interrupts/timer -D PERIOD=50
# Sleeping shows in the report as idle cycles.

        .eqv TICKS  10
        .eqv PERIOD 1000            # cycles from the handler to the next tick

        .include "../include/common.inc"
        .include "../include/cop0.inc"

        .ktext 0x80000180
handler:
        addiu $s7, $s7, 1
        set_timer(PERIOD, $k1)
        eret

        .text
        .globl main
main:   li    $s7, 0
        li    $s0, 0                # n
        li    $s1, 0                # twice the sum
        set_timer(PERIOD, $t0)
compute:
        addiu $s0, $s0, 1
        addu  $s1, $s1, $s0
        addu  $s1, $s1, $s0
        blt   $s7, TICKS, compute
        addiu $t0, $s0, 1
        mul   $t0, $t0, $s0
        beq   $t0, $s1, sleep
        fail("an interrupt disturbed the computation\n")

sleep:  di                          # or a tick between the test and `wait` would be missed
        bge   $s7, 2 * TICKS, finish
        wait                        # ends when a line is up, even with interrupts off
        ei                          # the handler runs here
        b     sleep

finish: mfc0  $t0, COUNT
        bgeu  $t0, 2 * TICKS * PERIOD, in_time
        fail("the ticks came too soon\n")
in_time:
        halt_unless_last
        print_text("every core worked through ")
        li    $s0, TICKS
        print_number($s0)
        print_text(" ticks, and slept through as many\n")
        halt
