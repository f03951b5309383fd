# Litmus test SB, store buffering.
#
# Each core stores to one variable and then loads the other. Can both loads find 0?
# Only if a load overtakes an earlier store: never under sc, but under tso and pso.
#
# Try: simsoc explore example:litmus/sb --cores 2 --set core.memory_model=tso
# Look for the output `r0=0 r1=0`.

        .cores 2-
        .include "litmus.inc"

        .text
        .globl main
        .entry core0, 0
        .entry core1, 1

core0:  li    $t0, 1
        sw    $t0, x
        lw    $t1, y
        keep($t1, 0)
        b     done

core1:  li    $t0, 1
        sw    $t0, y
        lw    $t1, x
        keep($t1, 1)
        b     done

main:                               # any further cores have nothing to do
done:   halt_unless_last
        show("r0=", results)
        show(" r1=", results + 4)
        print_text("\n")
        halt
