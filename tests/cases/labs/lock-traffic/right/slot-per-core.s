# As many slots as cores, and a pause between looks that grows to a limit.

        .data
next:   .word 0
        .align 5
slots:  .space 16 * 32
mine:   .space 16 * 32

        .text
        .globl acquire, release
acquire:
        li    $t0, 1
        faa   $t0, next
        coreid $t1
        sll   $t1, $t1, 5
        sw    $t0, mine($t1)
        ncores $t2
        remu  $t1, $t0, $t2
        sll   $t1, $t1, 5
        li    $t4, 1
wait:   lw    $t2, slots($t1)
        beq   $t2, $t0, got
        move  $t3, $t4
turn:   addi  $t3, $t3, -1
        bgtz  $t3, turn
        slti  $t3, $t4, 6
        add   $t4, $t4, $t3
        b     wait
got:    jr    $ra
release:
        coreid $t1
        sll   $t1, $t1, 5
        lw    $t0, mine($t1)
        addiu $t0, $t0, 1
        ncores $t2
        remu  $t1, $t0, $t2
        sll   $t1, $t1, 5
        sw    $t0, slots($t1)
        jr    $ra
