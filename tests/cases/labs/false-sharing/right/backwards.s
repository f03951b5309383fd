# The last word of each line, from the end of the array down, and negated.

        .data
        .space 2044
top:    .word 0

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 7
        la    $t1, top
        subu  $t1, $t1, $t0
        lw    $t2, ($t1)
        subu  $t2, $t2, $a0
        sw    $t2, ($t1)
        jr    $ra
total_of:
        sll   $t0, $a0, 7
        la    $t1, top
        subu  $t1, $t1, $t0
        lw    $v0, ($t1)
        negu  $v0, $v0
        jr    $ra
