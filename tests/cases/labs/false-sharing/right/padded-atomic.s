# An atomic, on a line of its own.

        .data
totals: .space 2048

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 7
        faa   $a0, totals($t0)
        jr    $ra
total_of:
        sll   $a0, $a0, 7
        lw    $v0, totals($a0)
        jr    $ra
