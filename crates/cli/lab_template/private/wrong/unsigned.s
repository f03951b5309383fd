# Compares the numbers as unsigned.
# Fails: negative: Line 1 of the output is wrong

        .text
        .globl larger
larger: move  $v0, $a0
        sltu  $t0, $a0, $a1
        movn  $v0, $a1, $t0
        jr    $ra
