# Starts the other cores where they halt at once.
# Fails: refused: `.entry`

        .text
        .globl acquire, release
        .entry idle, 1-
acquire:
release:
idle:   jr    $ra
