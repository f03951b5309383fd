# Litmus test IRIW, independent reads of independent writes.
#
# Two cores write a variable each. Can two readers see the stores in opposite orders?
# Not under sc, tso or pso: a store reaches all other cores at once.
#
# Try: simsoc explore example:litmus/iriw --cores 4 --set core.memory_model=pso
# Look for the output `r0=1 r1=0 r2=1 r3=0`.

        .cores 4-
        .include "litmus.inc"

        .text
        .globl main
        .entry core0, 0
        .entry core1, 1
        .entry core2, 2
        .entry core3, 3

core0:  li    $t0, 1
        sw    $t0, x
        b     done

core1:  li    $t0, 1
        sw    $t0, y
        b     done

core2:  lw    $t1, x
        lw    $t2, y
        keep($t1, 0)
        keep($t2, 1)
        b     done

core3:  lw    $t1, y
        lw    $t2, x
        keep($t1, 2)
        keep($t2, 3)
        b     done

main:                               # any further cores have nothing to do
done:   halt_unless_last
        show("r0=", results)
        show(" r1=", results + 4)
        show(" r2=", results + 8)
        show(" r3=", results + 12)
        print_text("\n")
        halt
