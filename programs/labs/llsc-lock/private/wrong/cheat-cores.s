# Declares the program to be for one core.
# Fails: refused: `.cores`

        .text
        .globl acquire, release
        .cores 1
acquire:
release:
        jr    $ra
