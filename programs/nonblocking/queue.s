# Michael and Scott's lock-free queue, for many writers and many readers.
#
# The queue is a list that starts with a dummy node. Adding takes two steps: link the
# node, then move the tail. A core that finds the second step undone does it itself,
# so nobody ever waits for a core that has stopped in between.
#
# No node is used twice, which rules out the ABA problem, as a garbage collector would.
#
# Try: simsoc run example:nonblocking/queue --cores 16
#      simsoc run example:fifo/mwmr --cores 16

        .eqv NEXT 0                 # the fields of a node
        .eqv ITEM 4

        .macro fifo_init
        mul   $t0, $s0, 8 * ROUNDS
        la    $s4, nodes($t0)       # this writer's next unused node
        .end_macro

        .macro send
        sw    $a0, ITEM($s4)
retry:  lw    $t1, tail
        li    $t0, 0
        cas   $t0, $s4, NEXT($t1)   # an atomic waits for our earlier stores, like sync
        beqz  $t0, linked
        cas   $t1, $t0, tail        # the tail lags behind: help it on
        b     retry
linked: cas   $t1, $s4, tail        # if this fails, someone has helped us
        addiu $s4, $s4, 8
        .end_macro

# Since no node is freed, it does no harm if the head gets ahead of a lagging tail.
        .macro receive
retry:  lw    $t1, head
empty:  lw    $t2, NEXT($t1)
        beqz  $t2, empty
        move  $t0, $t1
        cas   $t0, $t2, head        # the first real node becomes the dummy
        bne   $t0, $t1, retry
        lw    $v0, ITEM($t2)
        .end_macro

        .include "../include/fifo_harness.inc"

        .data
        .align 6
head:   .word dummy
        .align 6
tail:   .word dummy
        .align 6
dummy:  .word 0, 0
nodes:  .space 8 * ROUNDS * WRITERS
        .sync_data head
        .sync_data tail
        .sync_data dummy, 8 + 8 * ROUNDS * WRITERS
