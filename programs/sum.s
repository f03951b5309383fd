# A first program: it adds up an array, and prints the total.
#
# Try: simsoc run example:sum

        .data
array:  .word 3, 1, 4, 1, 5, 9, 2, 6
total:  .word 0
text:   .asciiz "The sum is "

        .text
        .globl main
main:   coreid $t0                  # every core starts here,
        bnez  $t0, halt             # and only core 0 goes on

        la    $a0, array
        li    $a1, 8                # how many words
        jal   sum
        sw    $v0, total

        la    $a0, text
        li    $v0, 4                # print a string
        syscall
        lw    $a0, total
        li    $v0, 1                # print an integer
        syscall
        li    $a0, '\n'
        li    $v0, 11               # print a character
        syscall
halt:   li    $v0, 10               # halt this core
        syscall

# Gives in $v0 the sum of the $a1 words at $a0.
sum:    li    $v0, 0
next:   lw    $t0, ($a0)
        addu  $v0, $v0, $t0
        addiu $a0, $a0, 4
        addiu $a1, $a1, -1
        bnez  $a1, next
        jr    $ra
