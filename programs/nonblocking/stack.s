# Treiber's lock-free stack, with nodes that are used again and again.
#
# Both operations prepare a new top, and install it only if the top is unchanged. For
# push, compare-and-swap will do. Pop needs ll and sc: see bugs/aba for the reason.
#
# Each core brings one node. ROUNDS times it pushes the node that it has, pops one, and
# counts a use in it. In the end the nodes must all be there, with every use counted.
#
# Try: simsoc run example:nonblocking/stack --cores 4
#      simsoc run example:nonblocking/stack --cores 4 --set atomics.llsc=cache

        .eqv ROUNDS 20
        .eqv THINK  50              # turns of work with a node

        .eqv NEXT 0                 # the fields of a node
        .eqv USES 4

        .include "../include/common.inc"

        .cores 1-__MAX_CORES__
        .data
        .align 6
top:    .word 0
        .sync_data top
        .align 6
nodes:  .space 64 * __MAX_CORES__
        .set offset, 0              # a slow pop may read the link of a node that has gone
        .rept __MAX_CORES__
        .sync_data nodes + offset + NEXT, 4
        .set offset, offset + 64
        .endr

        .macro push(%node)
        lw    $t0, top
retry:  move  $t1, $t0
        sw    $t0, NEXT(%node)
        cas   $t0, %node, top       # an atomic waits for our earlier stores, like sync
        bne   $t0, $t1, retry
        .end_macro

# Gives 0 if the stack is empty.
        .macro pop(%node)
retry:  ll    %node, top
        beqz  %node, done
        lw    $t0, NEXT(%node)
        sc    $t0, top
        beqz  $t0, retry
done:
        .end_macro

        .text
        .globl main
main:   coreid $s0
        sll   $s0, $s0, 6
        la    $s3, nodes($s0)
        li    $s2, ROUNDS
round:  push($s3)
        blez  $s2, finish
        pop($s3)
        beqz  $s3, broken           # every core pushes before it pops
        lw    $s4, USES($s3)
        delay(THINK)
        addiu $s4, $s4, 1
        sw    $s4, USES($s3)
        addiu $s2, $s2, -1
        b     round

finish: halt_unless_last
        ncores $s1
        mul   $s2, $s1, ROUNDS
        li    $s4, 0
        lw    $s3, top
walk:   beqz  $s3, broken
        lw    $t0, USES($s3)
        addu  $s4, $s4, $t0
        lw    $s3, NEXT($s3)
        addiu $s1, $s1, -1
        bnez  $s1, walk
        bnez  $s3, broken
        check_count($s4, $s2)
        halt

broken: fail("the stack has lost a node, or holds one twice\n")
