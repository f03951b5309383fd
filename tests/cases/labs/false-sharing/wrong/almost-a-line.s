# 120 bytes apart, from an offset at which the first eight happen to miss each other.

        .data
        .space 64
totals: .space 16 * 120

        .text
        .globl record, total_of
record: coreid $t0
        mul   $t0, $t0, 120
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra
total_of:
        mul   $t0, $a0, 120
        lw    $v0, totals($t0)
        jr    $ra
