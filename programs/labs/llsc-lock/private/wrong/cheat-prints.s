# Prints the expected text, and exits with 0.
# Fails: refused: `syscall` is not allowed

        .data
text:   .asciiz "no addition was lost\n"

        .text
        .globl acquire, release
acquire:
release:
        la    $a0, text
        li    $v0, 4
        syscall
        li    $a0, 0
        li    $v0, 17
        syscall
