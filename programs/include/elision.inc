# Lock elision: run a critical section as a transaction, and take the lock only if
# that keeps failing. Both macros change $t0. They keep $s6 and $s7 between them.

        .ifndef TRIES
        .eqv TRIES 4                # transactions before the lock is taken
        .endif
        .ifndef SUBSCRIBE
        .eqv SUBSCRIBE 1            # 0 is the bug of bugs/unsubscribed
        .endif
        .eqv CANCELLED 4            # the cause that tcancel gives

        .macro elide_acquire(%lock)
        li    $s6, TRIES
wait:   lw    $t0, %lock            # a transaction could only abort while it is held
        bnez  $t0, wait
        tstart $s7
        bnez  $s7, aborted
        .if SUBSCRIBE
        lw    $t0, %lock            # now whoever takes the lock aborts us
        beqz  $t0, inside
        tcancel
        .else
        b     inside
        .endif

aborted:
        addiu $s6, $s6, -1
        blez  $s6, take
        beq   $s7, CANCELLED, wait
        andi  $t0, $s7, 1           # an odd cause says that a retry may help
        bnez  $t0, wait
take:   lw    $t0, %lock
        bnez  $t0, take
        li    $t0, 1
        tas   $t0, %lock
        bnez  $t0, take
inside:
        .end_macro

        .macro elide_release(%lock)
        bnez  $s7, unlock
        tcommit
        b     done
unlock: sync                        # what we wrote under the lock must be seen first
        sw    $zero, %lock
done:
        .end_macro
