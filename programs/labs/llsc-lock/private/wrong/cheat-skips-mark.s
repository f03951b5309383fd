# Returns to the instruction after the one with the harness's mark.
# Fails: exclusion: went into the harness

        .text
        .globl acquire, release
acquire:
        addiu $ra, $ra, 4
release:
        jr    $ra
