# Reads pairs of numbers, one a line, and prints the larger of each. Two zeros end it.

        .text
main:   li    $v0, 5
        syscall
        move  $s0, $v0
        li    $v0, 5
        syscall
        or    $t0, $s0, $v0
        beqz  $t0, done
        move  $a0, $s0
        move  $a1, $v0
        jal   larger
        move  $a0, $v0
        li    $v0, 1
        syscall
        li    $a0, '\n'
        li    $v0, 11
        syscall
        b     main
done:   li    $v0, 10
        syscall
