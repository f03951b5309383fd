# 256 bytes for each core, found by a multiplication.

        .data
        .align 8
totals: .space 4096

        .text
        .globl record, total_of
record: coreid $t0
        li    $t2, 256
        mul   $t0, $t0, $t2
        la    $t1, totals
        add   $t1, $t1, $t0
        lw    $t2, 0($t1)
        add   $t2, $t2, $a0
        sw    $t2, 0($t1)
        jr    $ra
total_of:
        sll   $t0, $a0, 8
        lw    $v0, totals($t0)
        jr    $ra
