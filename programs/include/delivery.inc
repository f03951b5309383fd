# Checks that a FIFO has lost, repeated and reordered nothing.
#
# Each of up to 8 writers sends ROUNDS items. An item is 8 * its serial number, from
# 1, plus its writer's number, so it is never 0. Each reader only notes what it gets,
# in its own part of `received`: the checking comes later, and disturbs no figure.

        .if ROUNDS < 0 || ROUNDS > 100000
        .error "ROUNDS must be from 0 to 100000"
        .endif

        .data
        .align 6
received: .space 4 * 8 * ROUNDS
        .align 6
latest: .space 4 * 8 * 8            # the latest item from each writer to each reader
seen:   .space 8 * (ROUNDS + 1)     # a byte for each possible item
        .align 6

# Where the notes of %reader start, which is where those of the one before it end.
        .macro notes_of(%result, %reader, %writers, %readers)
        mul   $t9, %writers, ROUNDS
        mul   $t9, $t9, %reader
        divu  $t9, $t9, %readers
        sll   $t9, $t9, 2
        la    %result, received($t9)
        .end_macro

        .macro check_delivery(%writers, %readers)
        li    $t0, 0                # the reader
        la    $t1, received         # its next note
        li    $t7, 0                # items that have passed the check
reader: sll   $t6, $t0, 5           # its row of `latest`
        addiu $t0, $t0, 1
        notes_of($t2, $t0, %writers, %readers)

note:   beq   $t1, $t2, next
        lw    $t3, ($t1)
        andi  $t4, $t3, 7
        bge   $t4, %writers, unknown
        bltu  $t3, 8, unknown
        bgeu  $t3, 8 * (ROUNDS + 1), unknown
        lbu   $t5, seen($t3)
        bnez  $t5, twice
        li    $t5, 1
        sb    $t5, seen($t3)
        sll   $t4, $t4, 2
        addu  $t4, $t4, $t6
        lw    $t5, latest($t4)
        blt   $t3, $t5, late
        sw    $t3, latest($t4)
        addiu $t7, $t7, 1
        addiu $t1, $t1, 4
        b     note

unknown: fail("an item arrived that was never sent\n")
twice:  fail("an item arrived twice\n")
late:   fail("an item overtook an earlier one from the same writer\n")

# There are as many notes as items sent, and all differ: so none is missing.
next:   bne   $t0, %readers, reader
        print_text("delivered ")
        print_number($t7)
        print_text(" items, each once and in order\n")
        .end_macro
