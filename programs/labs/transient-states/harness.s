# Each core adds to a shared counter under a lock, and to a word of its own. Run it
# with --protocol: if the caches are not coherent, the count is wrong or it hangs.

        .eqv ROUNDS 10

        .data
lock:   .word 0
        .align 6
count:  .word 0
        .align 6
own:    .space 64 * 64

        .text
main:   coreid $s0
        sll   $s0, $s0, 6
        li    $s1, ROUNDS
round:  lw    $t0, own($s0)
        addiu $t0, $t0, 1
        sw    $t0, own($s0)
spin:   lw    $t0, lock
        bnez  $t0, spin
        li    $t0, 1
        tas   $t0, lock
        bnez  $t0, spin
        lw    $t0, count
        addiu $t0, $t0, 1
        sw    $t0, count
        sw    $zero, lock
        addiu $s1, $s1, -1
        bnez  $s1, round
        li    $v0, 10
        syscall
