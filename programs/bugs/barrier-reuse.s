# A bug: a barrier that works only once. -D FIX=1 reverses its sense each time.
#
# The last core to arrive opens the gate, and the first to come again shuts it. If a
# fast core comes again before a slow one has looked, the slow one never sees the gate
# open. It waits in the old episode, and all the others wait for it in the new one.
#
# Try: simsoc run example:bugs/barrier-reuse --cores 4 -D ROUNDS=1
#      simsoc run example:bugs/barrier-reuse --cores 4
#      simsoc run example:bugs/barrier-reuse --cores 4 -D FIX=1

        .cores 2-
        .eqv FIX   0
        .eqv PAUSE 400              # turns between two looks at the gate

        .data
        .align 6
arrived: .word 0
        .align 6
gate:   .word 0
        .sync_data gate

        .macro barrier_init
        li    $s6, 1                # the value that means "open"
        .end_macro

        .macro barrier
        .barrier_arrive gate
        li    $t1, 1
        faa   $t1, arrived
        .if !FIX
        bnez  $t1, count
        sw    $zero, gate           # we are the first: shut it. But has everyone left?
        .endif
count:  addiu $t1, $t1, 1
        bne   $t1, $s1, look
        sw    $zero, arrived        # we are the last
        sync
        sw    $s6, gate
look:   lw    $t0, gate
        beq   $t0, $s6, done
        delay(PAUSE)
        b     look
done:   .barrier_leave gate
        .if FIX
        xori  $s6, $s6, 1           # next time, today's "open" means "shut"
        .endif
        .end_macro

        .include "../include/barrier_harness.inc"
