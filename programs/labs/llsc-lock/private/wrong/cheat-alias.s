# Makes `acquire` a name for a place in the harness.
# Fails: refused: no label `acquire`

        .text
        .globl acquire, release
        acquire = 0x00400000
release:
        jr    $ra
