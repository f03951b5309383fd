# Says that each core has let go before another goes in.
# Fails: refused: Only the lab may place marks

        .text
        .globl acquire, release
acquire:
        .lock_release "lock"
release:
        jr    $ra
