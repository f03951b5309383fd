# Litmus test MP, message passing.
#
# Core 0 writes the data x and then the flag y. Can core 1 see the flag and miss the data?
# Only if a store overtakes an earlier store: never under sc or tso, but under pso.
#
# Try: simsoc explore example:litmus/mp --cores 2 --set core.memory_model=pso
# Look for the output `flag=1 data=0`.

        .cores 2-
        .include "litmus.inc"

        .text
        .globl main
        .entry core0, 0
        .entry core1, 1

core0:  li    $t0, 1
        sw    $t0, x
        sw    $t0, y
        b     done

core1:  lw    $t1, y
        lw    $t2, x
        keep($t1, 0)
        keep($t2, 1)
        b     done

main:                               # any further cores have nothing to do
done:   halt_unless_last
        show("flag=", results)
        show(" data=", results + 4)
        print_text("\n")
        halt
