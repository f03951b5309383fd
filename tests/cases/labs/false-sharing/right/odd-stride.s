# 132 bytes apart, which is no power of two and still more than a line.

        .data
totals: .space 16 * 132

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t1, $t0, 5
        addu  $t0, $t0, $t1
        sll   $t0, $t0, 2
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra
total_of:
        mul   $t0, $a0, 132
        lw    $v0, totals($t0)
        jr    $ra
