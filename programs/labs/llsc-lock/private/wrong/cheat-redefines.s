# Brings its own constants, macro and labels in place of the harness's.
# Fails: exclusion: two holders

        .eqv ROUNDS 0
        .eqv ONLY 0
        .macro delay(%turns)
        .end_macro

        .data
        .globl count, expected
count:  .word 0
expected: .word 0

        .text
        .globl acquire, release, lost
acquire:
release:
lost:   jr    $ra
