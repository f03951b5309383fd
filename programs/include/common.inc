# Small macros that the bundled programs share. They may change $t8, $t9, $a0 and $v0.

# Does nothing for this many turns of a loop, 3 cycles each on the default machine.
        .macro delay(%turns)
        .if %turns > 0
        li    $t9, %turns
turn:   addiu $t9, $t9, -1
        bnez  $t9, turn
        .endif
        .end_macro

        .macro print_text(%text)
        .data
string: .asciiz %text
        .text
        la    $a0, string
        li    $v0, 4
        syscall
        .end_macro

        .macro print_number(%register)
        move  $a0, %register
        li    $v0, 1
        syscall
        .end_macro

# Halts this core. The run ends when every core has halted.
        .macro halt
        li    $v0, 10
        syscall
        .end_macro

# Ends the whole run with this exit status.
        .macro exit(%status)
        li    $a0, %status
        li    $v0, 17
        syscall
        .end_macro

# Says what went wrong, and ends the whole run with status 1. Only the first core to
# fail speaks: the others find themselves counted after it in a word of lock memory.
        .macro fail(%text)
        li    $t9, 1
        faa   $t9, 0xffff13f8
        beqz  $t9, first
        halt
first:  print_text(%text)
        exit(1)
        .end_macro

# Halts every core but the last to get here, which may then check the result.
# The cores count themselves in the last word of lock memory. No cache holds that,
# so the check is made even on a machine whose caches are not coherent.
        .macro halt_unless_last
        li    $t9, 1
        faa   $t9, 0xffff13fc       # an atomic waits for our earlier stores, like sync
        addiu $t9, $t9, 1
        ncores $t8
        beq   $t9, $t8, last
        halt
last:
        .end_macro

# Prints both numbers, and ends the run with status 1 if they differ.
        .macro check_count(%found, %expected)
        print_text("counted ")
        print_number(%found)
        print_text(" of ")
        print_number(%expected)
        print_text("\n")
        beq   %found, %expected, right
        exit(1)
right:
        .end_macro
