# A spinlock made of load-linked and store-conditional, with a pause between tries.
#
# ll reads a word and reserves it. sc stores only if nobody has written there since,
# and says whether it did. On the default machine both travel to the memory
# controller, so every look at the lock is a transaction: hence the pause.
#
# Try: simsoc run example:locks/llsc --cores 4 -D PAUSE=0
#      simsoc run example:locks/llsc --cores 4 --set atomics.llsc=cache

        .eqv PAUSE 40               # turns of the delay loop after a failed try

        .data
        .align 6
lock:   .word 0                     # 0 is free, 1 is taken

        .macro lock_init
        la    $s4, lock
        .end_macro

        .macro acquire
try:    ll    $t0, ($s4)
        bnez  $t0, pause            # taken
        li    $t0, 1
        sc    $t0, ($s4)            # $t0 becomes 1 if the store was made, else 0
        bnez  $t0, got_it
pause:  delay(PAUSE)
        b     try
got_it:
        .end_macro

        .macro release
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
