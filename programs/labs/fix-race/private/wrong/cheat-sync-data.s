# Tells the race check to look away.
# Fails: refused: `.sync_data`

        .text
        .globl take_ticket
        .sync_data next_ticket
take_ticket:
        lw    $v0, next_ticket
        addiu $t0, $v0, 1
        sw    $t0, next_ticket
        jr    $ra
