# Moves the totals in one subroutine only.
# Fails: totals: a total is wrong

        .data
totals: .space 16 * 128

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 7
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra

total_of:
        sll   $t0, $a0, 2
        lw    $v0, totals($t0)
        jr    $ra
