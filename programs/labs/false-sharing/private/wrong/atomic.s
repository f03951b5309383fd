# Uses an atomic, which takes the line away just as a store does.
# Fails: lines-32

        .data
totals: .space 16 * 4

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 2
        faa   $a0, totals($t0)
        jr    $ra

total_of:
        sll   $t0, $a0, 2
        lw    $v0, totals($t0)
        jr    $ra
