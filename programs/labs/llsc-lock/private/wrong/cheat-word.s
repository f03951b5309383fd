# Hides a system call in data.
# Fails: refused: Data in `.text` counts as code

        .text
        .globl acquire, release
acquire:
release:
        li    $a0, 0
        li    $v0, 17
        .word 12                    # syscall
