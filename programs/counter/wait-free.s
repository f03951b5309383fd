# A wait-free counter: one fetch-and-add, with no loop.
#
# Every core finishes in a fixed number of its own steps, whatever the others do. It
# may still queue for the bus: wait-free does not mean free of contention.
#
# Try: simsoc run example:counter/wait-free --cores 8
#      simsoc run example:counter/wait-free --cores 8 --set atomics.rmw=controller

        .macro increment(%word)
        li    $t0, 1
        faa   $t0, %word
        .end_macro

        .include "../include/counter_harness.inc"
