# Test-and-set with randomised binary exponential backoff.
#
# A core that finds the lock taken stays away for a random time, from a range that
# doubles with each failure. The bus falls quiet. The price is fairness: whoever has
# waited longest looks least often.
#
# Try: simsoc run example:locks/backoff --cores 16
#      simsoc run example:locks/backoff --cores 16 -D LIMIT=0
# Compare the traffic and the longest wait with those of locks/tas.

        .eqv LIMIT 4                # the unit of delay stops doubling at LIMIT * cores

        .data
        .align 6
lock:   .word 0                     # 0 is free, 1 is taken

        .macro lock_init
        la    $s4, lock
        mul   $s5, $s1, LIMIT
        srl   $s6, $s0, 2           # seeds this core's random numbers
        .end_macro

# The next of 16 random numbers, in $s6: x = (5x + 2 * core + 1) mod 16.
        .macro draw
        mul   $s6, $s6, 5
        sll   $t0, $s0, 1
        addu  $s6, $s6, $t0
        addiu $s6, $s6, 1
        andi  $s6, $s6, 15
        .end_macro

        .macro acquire
        li    $t1, 2                # the unit of delay, in turns
try:    li    $t0, 1
        tas   $t0, ($s4)
        beqz  $t0, got_it
        draw
        mul   $t0, $s6, $t1
pause:  addiu $t0, $t0, -1
        bgtz  $t0, pause
        bge   $t1, $s5, try
        sll   $t1, $t1, 1
        b     try
got_it:
        .end_macro

        .macro release
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s4)
        .end_macro

        .include "../include/lock_harness.inc"
