# The larger of two signed numbers.

        .text
        .globl larger
larger: move  $v0, $a0
        slt   $t0, $a0, $a1
        movn  $v0, $a1, $t0
        jr    $ra
