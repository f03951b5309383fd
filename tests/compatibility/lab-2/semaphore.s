        .data
free:   .word 2

        .text
        .globl down, up
down:   ll    $t0, free
        blez  $t0, down
        addiu $t0, $t0, -1
        sc    $t0, free
        beqz  $t0, down
        jr    $ra

up:     li    $t0, 1
        faa   $t0, free
        jr    $ra
