# A test-and-test-and-set lock, for programs that need one. Both macros change only $t9.

        .macro spin_lock(%word)
spin:   lw    $t9, %word
        bnez  $t9, spin
        li    $t9, 1
        tas   $t9, %word
        bnez  $t9, spin
        .end_macro

        .macro spin_unlock(%word)
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, %word
        .end_macro
