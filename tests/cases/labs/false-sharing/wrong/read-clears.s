# total_of takes the total away.

        .data
totals: .space 2048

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
        li    $v0, 0
        xchg  $v0, totals($t0)
        jr    $ra
