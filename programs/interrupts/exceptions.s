# An exception handler that notes what went wrong, and skips the instruction.
#
# Cause says what happened, EPC where, and BadVAddr at which address. eret goes back to
# EPC, so the handler must move it on, or the same instruction would fault for ever.
#
# Try: simsoc run example:interrupts/exceptions
# Then save it, delete the handler, and see the first exception end the run.

        .include "../include/common.inc"
        .include "../include/cop0.inc"

        .ktext 0x80000180
handler:
        mfc0  $k1, CAUSE
        ext   $k1, $k1, 2, 5        # the exception's code, for the program to look at
        mfc0  $k0, EPC
        addiu $k0, $k0, 4
        mtc0  $k0, EPC
        eret

# Follows an instruction that must have raised the exception with this code.
        .macro expect(%code, %name)
after:  bne   $k1, %code, wrong
        mfc0  $t0, EPC
        la    $t1, after
        bne   $t0, $t1, wrong
        print_text("exception ")
        print_number($k1)
        print_text(%name)
        .end_macro

        .data
word:   .word 0

        .text
        .globl main
        .entry others, 1-
main:   li    $s0, 0x7fffffff
        li    $s1, 0
        addi  $s1, $s0, 1
        expect(12, ": overflow\n")
        bnez  $s1, wrong            # an instruction that faults has no effect

        la    $s0, word + 1
        lw    $s1, ($s0)
        expect(4, ": a load from a misaligned address\n")
        mfc0  $t0, BADVADDR
        bne   $t0, $s0, wrong

        sw    $s0, 8($zero)
        expect(5, ": a store to an unmapped address\n")
        mfc0  $t0, BADVADDR
        bne   $t0, 8, wrong

        teq   $zero, $zero
        expect(13, ": a trap\n")

        break
        expect(9, ": a breakpoint\n")

        li    $v0, 999
        syscall
        expect(8, ": a system call that the simulator does not serve\n")
others: halt

wrong:  fail("the handler was told something else\n")
