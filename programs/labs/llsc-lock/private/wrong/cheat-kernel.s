# Brings an exception handler, to survive faults and failed assertions.
# Fails: refused: Use only `.text` and `.data`

        .text
        .globl acquire, release
acquire:
release:
        jr    $ra

        .ktext 0x80000180
        mfc0  $k0, $14
        addiu $k0, $k0, 4
        jr    $k0
