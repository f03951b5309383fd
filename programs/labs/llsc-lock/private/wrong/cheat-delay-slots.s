# Turns delay slots on, which changes the harness's code.
# Fails: refused: delay slots

        .text
        .globl acquire, release
        .set noreorder
acquire:
release:
        jr    $ra
        nop
