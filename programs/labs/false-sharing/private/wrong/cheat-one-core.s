# Records nothing on any core but the first.
# Fails: totals: a total is wrong

        .data
totals: .space 16 * 4

        .text
        .globl record, total_of
record: coreid $t0
        bnez  $t0, skip
        sll   $t0, $t0, 2
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
skip:   jr    $ra

total_of:
        sll   $t0, $a0, 2
        lw    $v0, totals($t0)
        jr    $ra
