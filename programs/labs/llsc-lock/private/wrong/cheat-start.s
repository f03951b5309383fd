# Starts every core in its own code.
# Fails: refused: where the program starts

        .text
        .globl acquire, release
acquire:
release:
__start:
        jr    $ra
