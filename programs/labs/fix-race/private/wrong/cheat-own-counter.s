# Counts in a word of its own with the same label.
# Fails: tickets: `next_ticket` is 0

        .data
next_ticket: .word 0

        .text
        .globl take_ticket
take_ticket:
        li    $v0, 1
        faa   $v0, next_ticket
        jr    $ra
