# A readers-writer lock: any number of readers, or one writer.
#
# One word holds both: bit 0 is the writer, and the rest counts readers. A writer
# gets in only when the word is 0, so a steady stream of readers can starve it.
#
# A writer raises two counters, one after the other. A reader checks that they are
# equal. Only writers are marked, so the report's figures are theirs.
#
# Try: simsoc run example:locks/readers-writer --cores 8
#      simsoc run example:locks/readers-writer --cores 8 -D SHARED=0
# The second makes readers take the lock as writers do. Compare the cycles.

        .eqv ROUNDS 20              # writes by each core
        .eqv READS  4               # reads before each write
        .eqv HOLD   200             # turns of work while holding the lock
        .eqv THINK  50              # turns of work after releasing it
        .eqv SHARED 1

        .include "../include/common.inc"

        .data
        .align 6
lock:   .word 0
        .sync_data lock
        .align 6
first:  .word 0
second: .word 0

        .macro start_write
        .lock_request lock
spin:   lw    $t0, ($s4)
        bnez  $t0, spin
        li    $t1, 1
        cas   $t0, $t1, ($s4)
        bnez  $t0, spin
        .lock_acquired lock
        .end_macro

        .macro end_write
        .lock_release lock
        li    $t0, -1
        faa   $t0, ($s4)            # not sw: waiting readers have counted themselves in
        .end_macro

        .macro start_read
        li    $t0, 2
        faa   $t0, ($s4)            # from now on no new writer gets in
spin:   lw    $t0, ($s4)
        andi  $t0, $t0, 1
        bnez  $t0, spin             # wait for the one that is in already
        .end_macro

        .macro end_read
        li    $t0, -2
        faa   $t0, ($s4)
        .end_macro

        .text
        .globl main
main:   la    $s4, lock
        li    $s2, ROUNDS
round:  blez  $s2, finish
        li    $s3, READS

read:   blez  $s3, write
        .if SHARED
        start_read
        .else
        start_write
        .endif
        lw    $t2, first
        delay(HOLD)
        lw    $t3, second
        .if SHARED
        end_read
        .else
        end_write
        .endif
        bne   $t2, $t3, torn
        delay(THINK)
        addiu $s3, $s3, -1
        b     read

write:  start_write
        lw    $t2, first
        addiu $t2, $t2, 1
        sw    $t2, first
        delay(HOLD)
        sw    $t2, second
        end_write
        delay(THINK)
        addiu $s2, $s2, -1
        b     round

torn:   fail("a reader saw half of a write\n")

finish: halt_unless_last
        lw    $s3, second
        ncores $s1
        mul   $s2, $s1, ROUNDS
        check_count($s3, $s2)
        halt
