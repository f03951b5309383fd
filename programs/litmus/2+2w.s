# Litmus test 2+2W, two writes each.
#
# The cores write both variables, in opposite orders. Can both first stores survive?
# Only if a store overtakes an earlier store: never under sc or tso, but under pso.
#
# Try: simsoc explore example:litmus/2+2w --cores 2 --set core.memory_model=pso
# Look for the output `x=1 y=1`.

        .cores 2-
        .include "litmus.inc"

        .text
        .globl main
        .entry core0, 0
        .entry core1, 1

core0:  li    $t0, 1
        sw    $t0, x
        li    $t0, 2
        sw    $t0, y
        b     done

core1:  li    $t0, 1
        sw    $t0, y
        li    $t0, 2
        sw    $t0, x
        b     done

main:                               # any further cores have nothing to do
done:   halt_unless_last
        show("x=", x)
        show(" y=", y)
        print_text("\n")
        halt
