# The benchmark that drives every barrier. In each of ROUNDS rounds a core works for
# a while, writes down the round's number and waits at the barrier. Then it reads
# another core's note, which is there only if the barrier held everyone back.
#
# Define two macros, and then include this file:
#   barrier_init   runs once on each core, before its first barrier
#   barrier        returns when every core has called it
# They may change $t0-$t9, $a0-$a3, $v0 and $v1, and keep this core's own state in
# $s4-$s7. $s0 is this core's number and $s1 is the number of cores.
#
# Set these with -D, as in -D THINK=400. A turn takes 3 cycles on the default machine.
        .eqv ROUNDS 100             # episodes of the barrier
        .eqv THINK  50              # turns of work in a round; one core does four times that
        .eqv CHECK  1               # 0 leaves out the notes, to time the barrier alone

        .include "common.inc"

        .cores 1-__MAX_CORES__
        .data
        .align 6
# 64 bytes for each core. Odd and even rounds use different words, so that a fast
# core never overwrites a note that a slow one has yet to read.
notes:  .space 64 * __MAX_CORES__

# The address of the note that %core writes in round $s2.
        .macro note_address(%result, %core)
        sll   %result, %core, 6
        andi  $t9, $s2, 1
        sll   $t9, $t9, 2
        addu  %result, %result, $t9
        la    $t9, notes
        addu  %result, %result, $t9
        .end_macro

        .text
        .globl main
main:   coreid $s0
        ncores $s1
        barrier_init
        li    $s2, 0                # the round
        li    $s3, 0                # the core that is late in this round

round:  bge   $s2, ROUNDS, finish
        addiu $s2, $s2, 1
        delay(THINK)
        bne   $s0, $s3, arrive
        delay(3 * THINK)
arrive:
        .if CHECK
        note_address($t0, $s0)
        sw    $s2, ($t0)
        .endif

        barrier

        .if CHECK
        note_address($t0, $s3)
        lw    $t1, ($t0)
        bne   $t1, $s2, too_soon
        .endif
        addiu $s3, $s3, 1
        bne   $s3, $s1, round
        li    $s3, 0
        b     round

too_soon:
        fail("a core left the barrier before all had arrived\n")

finish: halt_unless_last
        print_text("passed the barrier ")
        print_number($s2)
        print_text(" times\n")
        halt
