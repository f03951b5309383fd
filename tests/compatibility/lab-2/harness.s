        .data
inside: .word 0
        .align 8

        .text
main:   jal   down
        li    $t0, 1
        faa   $t0, inside
        .assert $t0 < 2
        li    $t0, -1
        faa   $t0, inside
        jal   up
        li    $v0, 10
        syscall
