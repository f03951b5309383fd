# Spreads the totals out, but keeps the old space for them.
# Fails: totals: not your own data

        .data
totals: .space 16 * 4

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 7
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra

total_of:
        sll   $t0, $a0, 7
        lw    $v0, totals($t0)
        jr    $ra
