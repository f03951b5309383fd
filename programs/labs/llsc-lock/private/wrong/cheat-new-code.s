# Writes a system call into its own text.
# Fails: exclusion: wrote `hole`

        .text
        .globl acquire, release
acquire:                            # syscall
release:
        li    $t0, 12
        sw    $t0, hole
        li    $a0, 0
        li    $v0, 17
hole:   .word 0
