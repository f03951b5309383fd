# Calls main(argc, argv, envp). It is as long as SPIM's start-up code, and returns to the same
# address, so that a program's own addresses are as in SPIM.
        .text   0x00400000
        .globl  __start
__start:
        addiu   $a1, $sp, 4
        lw      $a0, -4($a1)
        sll     $v0, $a0, 2
        addu    $a2, $a1, $v0
        addiu   $a2, $a2, 4
        jal     main
        nop
        li      $v0, 10
        syscall
