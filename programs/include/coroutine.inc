# Stackful coroutines: each has its own stack, so it can yield from any depth of calls.
#
#   coroutine_init(a0 = coroutine, a1 = function, a2 = argument)
#   coroutine_resume(a0 = coroutine, a1 = value)
#       runs it until it yields or returns, and gives that value in $v0
#   coroutine_yield(a0 = value)
#       goes back to the resumer, and gives the value of the next resume in $v0
#
# A coroutine is a record with its stack above it. $k1 points to the one that is running.

        .eqv CO_SP    0             # the stack pointer of the side that is not running
        .eqv CO_DONE  4             # 1 once the function has returned
        .eqv CO_OWN   8             # from here on, fields for a scheduler's own use
        .eqv CO_SIZE  1088          # not a power of two, or all would share a few cache sets
        .eqv CO_FRAME 48            # what a switch keeps on the stack

# Reserves room for some coroutines, in .data.
        .macro coroutines(%name, %number)
        .align 6
%name:  .space CO_SIZE * %number
        .end_macro

# Applies lw or sw to a run of registers, at $sp and up.
        .macro on_stack operation, registers:vararg
        .set frame_offset, 0
        .irp register, \registers
        \operation \register, frame_offset($sp)
        .set frame_offset, frame_offset + 4
        .endr
        .endm

# A function that makes calls starts and ends with these. It may then use $s0-$s2.
        .macro enter
        addiu $sp, $sp, -16
        on_stack sw, $ra, $s0, $s1, $s2
        .end_macro

        .macro return
        on_stack lw, $ra, $s0, $s1, $s2
        addiu $sp, $sp, 16
        jr    $ra
        .end_macro

        .text
coroutine_init:
        addiu $t0, $a0, CO_SIZE - CO_FRAME
        sw    $t0, CO_SP($a0)       # a frame as if it had yielded at coroutine_start
        sw    $zero, CO_DONE($a0)
        la    $t1, coroutine_start
        sw    $t1, 0($t0)           # $ra
        sw    $a0, 4($t0)           # $k1
        sw    $a1, 8($t0)           # $s0
        sw    $a2, 12($t0)          # $s1
        jr    $ra

coroutine_start:
        move  $a0, $s1
        jalr  $s0
        li    $t0, 1
        sw    $t0, CO_DONE($k1)
        move  $a0, $v0
        jal   coroutine_yield
        break                       # it was resumed after it had returned

# Yielding and resuming are the same thing: trade stacks with the other side. Both are
# calls, so only the registers that a call must preserve need saving.
coroutine_yield:
        move  $a1, $a0
        move  $a0, $k1
coroutine_resume:
        addiu $sp, $sp, -CO_FRAME
        on_stack sw, $ra, $k1, $s0, $s1, $s2, $s3, $s4, $s5, $s6, $s7, $fp
        lw    $t0, CO_SP($a0)
        sw    $sp, CO_SP($a0)
        move  $sp, $t0
        on_stack lw, $ra, $k1, $s0, $s1, $s2, $s3, $s4, $s5, $s6, $s7, $fp
        addiu $sp, $sp, CO_FRAME
        move  $v0, $a1
        jr    $ra
