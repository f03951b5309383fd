        .include "exit.inc"
        .data
result: .word 0, 5

        .text
main:   coreid $s1
        beqz  $s1, first
other:  li    $v0, 10
        syscall
first:  li    $v0, 5
        syscall
        addu  $s0, $v0, $v0
        sw    $s0, result
print:  move  $a0, $s0
        li    $v0, 1
        syscall
        exit
