# Prints a greeting: the smallest complete program.
#
# Try: simsoc run example:hello --cores 4
# Every core starts at main, so each one greets.

        .data
greeting:
        .asciiz "Hello, world!\n"

        .text
        .globl main
main:   la    $a0, greeting
        li    $v0, 4                # print the string at $a0
        syscall
        li    $v0, 10               # halt this core
        syscall
