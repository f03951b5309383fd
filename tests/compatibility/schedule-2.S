# The source of schedule-2.elf: two Linux threads add to `count` with no lock, and a lost update traps.
# mipsel-linux-gnu-gcc -nostdlib -static -fno-pic -mno-abicalls -Wl,-n,-zmax-page-size=16 schedule-2.S
        .globl  __start
__start:
        jal     main
        .ent    main
main:
        li      $a0, 0x250f00           # a thread, whose end clears `alive`
        la      $a1, stack
        la      $t0, alive
        addiu   $sp, $sp, -32
        sw      $t0, 16($sp)
        li      $v0, 4120               # clone
        syscall
        lw      $t0, count
        addiu   $t0, $t0, 1
        sw      $t0, count
        bnez    $v0, join
        li      $a0, 0
        li      $v0, 4001               # exit
        syscall
join:   la      $a0, alive
        li      $a1, 0
        li      $a2, 1
        li      $a3, 0
        li      $v0, 4238               # futex: sleep while it is 1
        syscall
        lw      $t0, count
        tnei    $t0, 2
        li      $a0, 0
        li      $v0, 4246               # exit_group
        syscall

        .end    main
__libc_start_main:                      # this name makes it a Linux program
        nop

        .data
count:  .word   0
alive:  .word   1
        .space  64
stack:
