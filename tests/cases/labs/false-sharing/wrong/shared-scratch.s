# The totals are apart, but every call leaves its number in one shared word.

        .data
last:   .word 0
        .align 7
totals: .space 2048

        .text
        .globl record, total_of
record: sw    $a0, last
        coreid $t0
        sll   $t0, $t0, 7
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra
total_of:
        sll   $t0, $a0, 7
        lw    $v0, totals($t0)
        jr    $ra
