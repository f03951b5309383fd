# A transactional counter: read, add and write as one step, with no lock.
#
# A core that wants the line aborts whoever has it, and an aborted transaction leaves
# no trace. No transaction is sure to commit, so after TRIES an atomic does the work.
#
# Try: simsoc run example:htm/counter --cores 8
#      simsoc run example:htm/counter --cores 8 -D THINK=1000
# With more time between them, transactions seldom meet.

        .eqv TRIES 8

        .macro increment(%word)
        li    $t2, TRIES
retry:  tstart $t0                  # 0 now; after an abort we are here again with its cause
        bnez  $t0, aborted
        lw    $t1, %word
        addiu $t1, $t1, 1
        sw    $t1, %word
        tcommit
        b     done
aborted:
        addiu $t2, $t2, -1
        bnez  $t2, retry
        li    $t1, 1
        faa   $t1, %word
done:
        .end_macro

        .include "../include/counter_harness.inc"
