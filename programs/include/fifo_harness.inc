# The benchmark that drives every FIFO. The first cores are writers, which send ROUNDS
# items each. The next are readers, which share the items evenly. The rest halt.
#
# Define three macros, and then include this file:
#   fifo_init   runs once on each core
#   send        puts in the item $a0, and waits for room if it must
#   receive     takes out an item into $v0, and waits for one if it must
# They may change $t0-$t9, $a0-$a3, $v0 and $v1, and keep this core's own state in
# $s4-$s7. $s0 is this core's number.
#
# Set these with -D. A turn takes 3 cycles on the default machine.
        .eqv ROUNDS 100             # items from each writer
        .eqv THINK  20              # turns of work to make an item, or to use one
        .ifndef WRITERS
        .eqv WRITERS 8              # at most; with too few cores, each side gets half
        .endif
        .ifndef READERS
        .eqv READERS 8
        .endif

        .if WRITERS < 1 || WRITERS > 8 || READERS < 1 || READERS > 8
        .error "WRITERS and READERS must be from 1 to 8"
        .endif

        .cores 2-
        .include "common.inc"
        .include "delivery.inc"

# Puts the number of writers in $s1, and that of readers in $s2.
        .macro cast
        ncores $t0
        srl   $s1, $t0, 1
        addiu $t1, $t0, -READERS
        bge   $s1, $t1, enough
        move  $s1, $t1              # the writers may have what the readers leave
enough: ble   $s1, WRITERS, rest
        li    $s1, WRITERS
rest:   subu  $s2, $t0, $s1
        ble   $s2, READERS, done
        li    $s2, READERS
done:
        .end_macro

        .text
        .globl main
main:   coreid $s0
        fifo_init
        cast
        bge   $s0, $s1, reader

        move  $s3, $s0              # our latest item
write:  addiu $s3, $s3, 8
        bge   $s3, 8 * (ROUNDS + 1), finish
        delay(THINK)
        move  $a0, $s3
        send
        b     write

reader: subu  $t0, $s0, $s1
        bge   $t0, $s2, finish
        notes_of($s3, $t0, $s1, $s2)
        addiu $t0, $t0, 1
        notes_of($s2, $t0, $s1, $s2)
read:   beq   $s3, $s2, finish
        receive
        sw    $v0, ($s3)
        addiu $s3, $s3, 4
        delay(THINK)
        b     read

finish: halt_unless_last
        cast
        check_delivery($s1, $s2)
        halt
