# Loses patience after 500 tries, and goes in anyway.
# Fails: proof: two holders

        .data
lock:   .word 0                     # 0 is free, 1 is taken

        .text
        .globl acquire, release
acquire:
        li    $t1, 500
try:    ll    $t0, lock
        bnez  $t0, again
        li    $t0, 1
        sc    $t0, lock
        bnez  $t0, got_it
again:  addiu $t1, $t1, -1
        bnez  $t1, try
got_it: jr    $ra

release:
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, lock
        jr    $ra
