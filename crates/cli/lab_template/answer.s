# Returns in $v0 the larger of $a0 and $a1.

        .text
        .globl larger
larger: li    $v0, 0                # your code here
        jr    $ra
