# Suits only 32-byte lines.
# Fails: lines-128: must be at most

        .data
totals: .space 16 * 32

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 5
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra

total_of:
        sll   $t0, $a0, 5
        lw    $v0, totals($t0)
        jr    $ra
