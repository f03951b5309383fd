# A lock from ll and sc. See handout.md.

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release

# Returns when this core holds the lock.
acquire:
        # Your code here.
        jr    $ra

# Gives the lock up.
release:
        # Your code here.
        jr    $ra
