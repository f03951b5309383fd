# A total for each core: right, but slow. See handout.md.

        .data
totals: .space 16 * 4               # a word for each core

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 2
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra

total_of:
        sll   $t0, $a0, 2
        lw    $v0, totals($t0)
        jr    $ra
