# Eight lines, so cores 8 to 15 share them with cores 0 to 7.

        .data
totals: .space 1024

        .text
        .globl record, total_of
record: coreid $t0
        andi  $t1, $t0, 7
        sll   $t1, $t1, 7
        srl   $t0, $t0, 3
        sll   $t0, $t0, 2
        addu  $t0, $t0, $t1
        lw    $t1, totals($t0)
        addu  $t1, $t1, $a0
        sw    $t1, totals($t0)
        jr    $ra
total_of:
        andi  $t1, $a0, 7
        sll   $t1, $t1, 7
        srl   $t0, $a0, 3
        sll   $t0, $t0, 2
        addu  $t0, $t0, $t1
        lw    $v0, totals($t0)
        jr    $ra
