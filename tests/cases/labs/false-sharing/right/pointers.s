# A table of pointers that is only read.

        .data
where:  .word t, t+128, t+256, t+384, t+512, t+640, t+768, t+896
        .word t+1024, t+1152, t+1280, t+1408, t+1536, t+1664, t+1792, t+1920
        .align 7
t:      .space 2048

        .text
        .globl record, total_of
record: coreid $t0
        sll   $t0, $t0, 2
        lw    $t0, where($t0)
        lw    $t1, ($t0)
        addu  $t1, $t1, $a0
        sw    $t1, ($t0)
        jr    $ra
total_of:
        sll   $t0, $a0, 2
        lw    $t0, where($t0)
        lw    $v0, ($t0)
        jr    $ra
