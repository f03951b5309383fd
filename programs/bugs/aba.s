# A bug: the ABA problem fools a stack's compare-and-swap. -D FIX=1 uses ll and sc.
#
# The stack is A, B, C. Core 0 starts to pop: it sees A on top, and B below it. While
# it dawdles, core 1 pops A and B, and pushes A back. The top is A again, so core 0's
# cas succeeds, and puts B on top, although core 1 still has B.
#
# cas asks whether the value is the same. sc asks whether anyone has written.
#
# Try: simsoc run example:bugs/aba --cores 2
#      simsoc run example:bugs/aba --cores 2 -D FIX=1

        .cores 2-
        .eqv FIX    0
        .eqv DAWDLE 1000            # turns that core 0 loses in the middle of its pop

        .eqv NEXT  0                # the fields of a node
        .eqv TAKEN 4

        .include "../include/common.inc"

        .data
        .align 6
top:    .word A
        .align 6
A:      .word B, 0
B:      .word C, 0
C:      .word 0, 0
        .sync_data top
        .sync_data A, 4
        .sync_data B, 4
        .sync_data C, 4

        .macro pop(%node, %turns)
        .if FIX
retry:  ll    %node, top
        lw    $t1, NEXT(%node)
        delay(%turns)
        sc    $t1, top
        beqz  $t1, retry
        .else
retry:  lw    %node, top
        lw    $t1, NEXT(%node)
        delay(%turns)
        move  $t0, %node
        cas   $t0, $t1, top
        bne   $t0, %node, retry
        .endif
        li    $t0, 1
        sw    $t0, TAKEN(%node)
        .end_macro

        .macro push(%node)
        sw    $zero, TAKEN(%node)
retry:  lw    $t0, top
        move  $t1, $t0
        sw    $t0, NEXT(%node)
        cas   $t0, %node, top
        bne   $t0, $t1, retry
        .end_macro

        .text
        .globl main
        .entry slow, 0
        .entry quick, 1

slow:   pop($s0, DAWDLE)
        b     main

quick:  delay(DAWDLE / 5)
        pop($s0, 0)
        pop($s1, 0)
        push($s0)

main:   halt_unless_last
        lw    $s0, top              # three pops and a push leave one node
        beqz  $s0, wrong
        lw    $t0, TAKEN($s0)
        bnez  $t0, wrong
        lw    $t0, NEXT($s0)
        bnez  $t0, wrong
        print_text("the stack holds the one node that nobody has\n")
        halt

wrong:  fail("the stack is corrupt: a node that was popped is on it again\n")
