# A ticket lock, for programs that need a fair one. The macros change only $t8 and $t9.

        .eqv NOW_SERVING 64         # a lock is the next ticket, and this word a line later

# Reserves a lock, in .data.
        .macro ticket_lock(%name)
        .align 6
%name:  .space 2 * NOW_SERVING
        .sync_data %name + NOW_SERVING, 4
        .end_macro

        .macro ticket_acquire(%lock)
        .lock_request %lock
        li    $t8, 1
        faa   $t8, %lock
spin:   lw    $t9, %lock + NOW_SERVING
        bne   $t9, $t8, spin
        .lock_acquired %lock
        .end_macro

        .macro ticket_release(%lock)
        .lock_release %lock
        sync                        # what we wrote under the lock must be seen first
        lw    $t9, %lock + NOW_SERVING
        addiu $t9, $t9, 1
        sw    $t9, %lock + NOW_SERVING
        .end_macro
