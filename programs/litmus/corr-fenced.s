# Litmus test CoRR, coherence of two reads, with fences.
#
# Core 1 reads x twice while core 0 writes it. Can it see the new value and then the old?
# With a sync between the two accesses of a core, never.
#
# Try: simsoc explore example:litmus/corr-fenced --cores 2 --set core.memory_model=pso
# Look for the output `r0=1 r1=0`.

        .cores 2-
        .include "litmus.inc"

        .text
        .globl main
        .entry core0, 0
        .entry core1, 1

core0:  li    $t0, 1
        sw    $t0, x
        b     done

core1:  lw    $t1, x
        sync
        lw    $t2, x
        keep($t1, 0)
        keep($t2, 1)
        b     done

main:                               # any further cores have nothing to do
done:   halt_unless_last
        show("r0=", results)
        show(" r1=", results + 4)
        print_text("\n")
        halt
