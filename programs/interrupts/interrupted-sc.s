# An interrupt between ll and sc makes the sc fail, which keeps an update atomic.
#
# A core and its timer's handler both add to one counter. The handler uses a plain
# load and store, and a core's own store does not end its reservation. But eret does,
# so the program starts again and no addition is lost. Each core has its own counter,
# so every failed sc in the report is the work of an interrupt.
#
# Try: simsoc run example:interrupts/interrupted-sc
#      simsoc run example:interrupts/interrupted-sc -D ATOMIC=0
# With lw and sw the update is lost, even on one core.

        .eqv ROUNDS 100             # additions by the program
        .eqv HOLD   20              # turns of work between its load and its store
        .eqv PERIOD 2000            # cycles between the handler's additions
        .eqv ATOMIC 1

        .include "../include/common.inc"
        .include "../include/cop0.inc"

        .data
        .align 8
counters: .space 64 * 256

        .ktext 0x80000180
handler:
        lw    $k0, ($s4)
        addiu $k0, $k0, 1
        sw    $k0, ($s4)
        addiu $k1, $k1, 1           # the handler's additions
        set_timer(PERIOD, $k0)
        eret

        .text
        .globl main
main:   coreid $s0
        sll   $s0, $s0, 8
        la    $s4, counters($s0)
        li    $k1, 0
        li    $s2, ROUNDS
        set_timer(PERIOD, $t0)

round:  blez  $s2, finish
        .if ATOMIC
retry:  ll    $t0, ($s4)
        delay(HOLD)
        addiu $t0, $t0, 1
        sc    $t0, ($s4)
        beqz  $t0, retry
        .else
        lw    $t0, ($s4)
        delay(HOLD)
        addiu $t0, $t0, 1
        sw    $t0, ($s4)
        .endif
        addiu $s2, $s2, -1
        b     round

finish: di
        lw    $s3, ($s4)
        subu  $s3, $s3, $k1
        li    $s2, ROUNDS
        bne   $s3, $s2, report
        halt_unless_last
report: check_count($s3, $s2)
        halt
