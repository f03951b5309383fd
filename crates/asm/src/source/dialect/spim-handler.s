# Prints what SPIM's default handler prints, and goes on after the instruction at fault.
        .macro  say (%text)
        la      $a0, %text
        li      $v0, 4
        syscall
        .end_macro

        .kdata
        .align  2
.Lsaved: .space 8
.Lnames: .word  .L0, 0, 0, 0, .L4, .L5, 0, .L7, 0, .L9, .L10, 0, .L12, .L13, 0, .L15
.Lbefore: .asciiz "  Exception "
.Lafter: .asciiz " occurred and ignored\n"
.L0:    .asciiz "  [Interrupt] "
.L4:    .asciiz "  [Address error in inst/data fetch] "
.L5:    .asciiz "  [Address error in store] "
.L7:    .asciiz "  [Bad data address] "
.L9:    .asciiz "  [Breakpoint] "
.L10:   .asciiz "  [Reserved instruction] "
.L12:   .asciiz "  [Arithmetic overflow] "
.L13:   .asciiz "  [Trap] "
.L15:   .asciiz "  [Floating point] "

        .ktext  0x80000180
        .set    noat
default_handler:
        move    $k1, $at
        .set    at
        la      $k0, .Lsaved
        sw      $a0, 0($k0)
        sw      $v0, 4($k0)
        mfc0    $k0, $13
        andi    $k0, $k0, 0x7c          # 4 times the exception code
        say     (.Lbefore)
        srl     $a0, $k0, 2
        li      $v0, 1
        syscall
        lw      $k0, .Lnames($k0)
        say     (0($k0))
        say     (.Lafter)
        la      $k0, .Lsaved
        lw      $a0, 0($k0)
        lw      $v0, 4($k0)
        mtc0    $zero, $13
        mfc0    $k0, $14
        addiu   $k0, $k0, 4
        mtc0    $k0, $14
        mfc0    $k0, $12
        ori     $k0, $k0, 1             # SPIM leaves interrupts on from here
        mtc0    $k0, $12
        .set    noat
        move    $at, $k1
        eret
