# An interrupt between ll and sc makes the sc fail, which keeps an update atomic.
#
# A program and the timer's handler both add to one counter. The handler uses a plain
# load and store, and a core's own store does not end its reservation. But eret does,
# so the program starts again and no addition is lost. Only core 0 takes part, so every
# failed sc in the report is the work of an interrupt.
#
# Try: simsoc run example:interrupts/interrupted-sc
#      simsoc run example:interrupts/interrupted-sc -D ATOMIC=0
# With lw and sw the handler's additions are lost, even on one core.

        .eqv TICKS  20              # additions by the handler
        .eqv PERIOD 500             # cycles between them
        .eqv HOLD   20              # turns of work between the program's load and store
        .eqv ATOMIC 1

        .include "../include/common.inc"
        .include "../include/cop0.inc"

        .data
count:  .word 0

        .ktext 0x80000180
handler:
        lw    $k0, ($s4)
        addiu $k0, $k0, 1
        sw    $k0, ($s4)
        addiu $s7, $s7, 1
        set_timer(PERIOD, $k1)
        eret

        .text
        .globl main
        .entry others, 1-
main:   la    $s4, count
        li    $s2, 0                # the program's additions
        li    $s7, 0                # the handler's
        set_timer(PERIOD, $t0)

again:  bge   $s7, TICKS, finish
        .if ATOMIC
        ll    $t0, ($s4)
        delay(HOLD)
        addiu $t0, $t0, 1
        sc    $t0, ($s4)
        beqz  $t0, again
        .else
        lw    $t0, ($s4)
        delay(HOLD)
        addiu $t0, $t0, 1
        sw    $t0, ($s4)
        .endif
        addiu $s2, $s2, 1
        b     again

finish: di
        lw    $s3, ($s4)
        addu  $s2, $s2, $s7
        check_count($s3, $s2)
others: halt
