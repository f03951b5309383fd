# Litmus test LB, load buffering, with fences.
#
# Each core loads one variable and then stores to the other. Can both loads find 1?
# With a sync between the two accesses of a core, never.
#
# Try: simsoc explore example:litmus/lb-fenced --cores 2 --set core.memory_model=pso
# Look for the output `r0=1 r1=1`.

        .cores 2-
        .include "litmus.inc"

        .text
        .globl main
        .entry core0, 0
        .entry core1, 1

core0:  lw    $t1, x
        sync
        li    $t0, 1
        sw    $t0, y
        keep($t1, 0)
        b     done

core1:  lw    $t1, y
        sync
        li    $t0, 1
        sw    $t0, x
        keep($t1, 1)
        b     done

main:                               # any further cores have nothing to do
done:   halt_unless_last
        show("r0=", results)
        show(" r1=", results + 4)
        print_text("\n")
        halt
