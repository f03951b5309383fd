# Keeps its result in a word that all cores use, and declares that word.

        .data
result: .word 0
        .sync_data result
lock:   .word 0

        .text
        .globl take_ticket
take_ticket:
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, take_ticket
        lw    $t1, next_ticket
        sw    $t1, result
        addiu $t1, $t1, 1
        sw    $t1, next_ticket
        sw    $zero, lock
        lw    $v0, result
        jr    $ra
