# Looks at the sign of the difference, which can overflow.
# Fails: unseen

        .text
        .globl larger
larger: move  $v0, $a0
        subu  $t0, $a0, $a1
        srl   $t0, $t0, 31
        movn  $v0, $a1, $t0
        jr    $ra
