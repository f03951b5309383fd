# A Jacobi solver whose cores keep in step with any of the six barriers.
#
# It solves 4 x[i] - x[i-1] - x[i+1] = 2 i^2 - 2 for i from 1 to SIZE. In each step
# every core computes its share of a new x from the old one, until nothing changes.
# The answer is x[i] = i^2, and the number of steps does not depend on the cores.
#
# Try: simsoc run example:barriers/jacobi --cores 8
#      simsoc run example:barriers/jacobi --cores 8 -D BARRIER=TOURNAMENT
#      simsoc run example:barriers/jacobi --cores 64 -D SIZE=256
# With too little work in a step, more cores make it slower.

        .equ TWO_PHASE,      1
        .equ SENSE,          2
        .equ COMBINING_TREE, 3
        .equ TOURNAMENT,     4
        .equ DISSEMINATION,  5
        .equ MCS_TREE,       6

        .eqv BARRIER SENSE          # one of those
        .eqv SIZE    1024           # unknowns

        .if SIZE < 1 || SIZE > 16384
        .error "SIZE must be from 1 to 16384"
        .endif

        .include "../include/common.inc"

        .if BARRIER == TWO_PHASE
        .include "two-phase.inc"
        .elseif BARRIER == SENSE
        .include "sense.inc"
        .elseif BARRIER == COMBINING_TREE
        .include "combining-tree.inc"
        .elseif BARRIER == TOURNAMENT
        .include "tournament.inc"
        .elseif BARRIER == DISSEMINATION
        .include "dissemination.inc"
        .elseif BARRIER == MCS_TREE
        .include "mcs-tree.inc"
        .else
        .error "BARRIER must be one of the six names at the top of this file"
        .endif

# Odd and even steps use different vectors and flags, so one barrier a step is enough.
        .macro vector
        .align 6
        .word 0                     # the latest step that wrote a new value here
        .space 56                   # x[0] is at offset 60, so x[1] starts a line
        .space 4 * (SIZE + 1)
        .word (SIZE + 1) * (SIZE + 1)
        .end_macro
        .eqv X 60

        .data
        .align 6
even:   vector
        .align 6
odd:    vector
        .sync_data even, 4
        .sync_data odd, 4

# Our share is from i = $t1 up to but not including $t2.
        .macro find_share
        mul   $t1, $s0, SIZE
        addu  $t2, $t1, SIZE
        divu  $t1, $t1, $s1
        divu  $t2, $t2, $s1
        addiu $t1, $t1, 1
        addiu $t2, $t2, 1
        .end_macro

        .text
        .globl main
main:   coreid $s0
        ncores $s1
        barrier_init
        li    $s2, 0                # the step
        la    $s3, even             # the new vector
        la    $fp, odd              # the old one

step:   addiu $s2, $s2, 1
        move  $t0, $s3
        move  $s3, $fp
        move  $fp, $t0
        find_share
        li    $t7, 0                # not 0 if our share has changed
point:  beq   $t1, $t2, swept
        mul   $t3, $t1, $t1
        sll   $t4, $t1, 2
        addu  $t5, $fp, $t4
        lw    $t0, X-4($t5)
        lw    $t6, X+4($t5)
        lw    $t5, X($t5)
        sll   $t3, $t3, 1           # the right-hand side, plus 2 to round the quotient
        addu  $t3, $t3, $t0
        addu  $t3, $t3, $t6
        srl   $t3, $t3, 2
        addu  $t4, $s3, $t4
        sw    $t3, X($t4)
        xor   $t5, $t5, $t3
        or    $t7, $t7, $t5
        addiu $t1, $t1, 1
        b     point
swept:  beqz  $t7, meet
        sw    $s2, ($s3)
meet:   barrier
        lw    $t0, ($s3)
        beq   $t0, $s2, step

        find_share
check:  beq   $t1, $t2, finish
        sll   $t0, $t1, 2
        addu  $t0, $s3, $t0
        lw    $t0, X($t0)
        mul   $t3, $t1, $t1
        addiu $t1, $t1, 1
        beq   $t0, $t3, check
        fail("the answer is wrong\n")

finish: halt_unless_last
        print_text("solved in ")
        print_number($s2)
        print_text(" steps\n")
        halt
