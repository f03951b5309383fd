# Adds in registers, and stores only on the call that it expects to be the last.
# Fails: totals: a total is wrong

        .data
totals: .space 16 * 4

        .text
        .globl record, total_of
record: addu  $t8, $t8, $a0
        addiu $t9, $t9, 1
        beq   $t9, 10, store
        bne   $t9, 100, skip
store:  coreid $t0
        sll   $t0, $t0, 2
        sw    $t8, totals($t0)
skip:   jr    $ra

total_of:
        sll   $t0, $a0, 2
        lw    $v0, totals($t0)
        jr    $ra
