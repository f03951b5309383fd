# A hash table of counters, under one lock, a lock for each bucket, or one elided lock.
#
# Each core looks up ROUNDS random keys, inserts those that are new, and adds 1 to
# their counts. The last to finish checks the sum of all counts.
#
# Try: simsoc run example:htm/hash-table --cores 8 -D SYNC=ONE_LOCK
#      simsoc run example:htm/hash-table --cores 8
#      simsoc run example:htm/hash-table --cores 8 -D KEYS=1
#      simsoc run example:htm/hash-table --cores 8 -D SPAN=64 --set l1d.size=1KiB
# Elision wins while keys seldom collide. The last has sets too large for the cache.

        .eqv ONE_LOCK     0
        .eqv BUCKET_LOCKS 1
        .eqv ELISION      2
        .eqv SYNC   ELISION
        .eqv ROUNDS 200             # look-ups by each core
        .eqv KEYS   1024            # how many different keys there are
        .eqv SPAN   1               # buckets that each look-up reads, as a resize would
        .eqv HOLD   50              # turns of work on an entry
        .eqv THINK  5               # turns of work between look-ups

        .eqv BUCKETS 256
        .eqv ENTRY   8              # a bucket is its lock, a spare word, and 7 keys with counts
        .if KEYS < 1 || KEYS > 7 * BUCKETS || SPAN > BUCKETS
        .error "KEYS must be from 1 to 1792, and SPAN at most 256"
        .endif

        .include "../include/common.inc"
        .include "../include/elision.inc"

        .data
        .align 6
lock:   .word 0
        .align 6
table:  .space 64 * BUCKETS

        .text
        .globl main
main:   coreid $s1
        addiu $s1, $s1, 1           # the state of our random numbers
        li    $s2, ROUNDS
        blez  $s2, finish

round:  mul   $s1, $s1, 0x2c9277b5
        addiu $s1, $s1, 12345
        srl   $s3, $s1, 16
        remu  $s3, $s3, KEYS
        addiu $s3, $s3, 1           # the key; 0 marks a free entry
        andi  $s5, $s3, BUCKETS - 1
        sll   $s5, $s5, 6
        la    $s5, table($s5)       # its bucket
        .if SYNC == BUCKET_LOCKS
        move  $s4, $s5
        .else
        la    $s4, lock
        .endif

        .if SYNC == ELISION
        elide_acquire(0($s4))
        .else
spin:   lw    $t0, ($s4)
        bnez  $t0, spin
        li    $t0, 1
        tas   $t0, ($s4)
        bnez  $t0, spin
        .endif

        .if SPAN > 1
        li    $t1, 64 * SPAN
scan:   addiu $t1, $t1, -64
        lw    $t0, table + 4($t1)
        bnez  $t1, scan
        .endif
        move  $t1, $s5
probe:  addiu $t1, $t1, ENTRY
        lw    $t0, ($t1)
        beq   $t0, $s3, found
        bnez  $t0, probe
        sw    $s3, ($t1)            # a new key
found:  lw    $t0, 4($t1)
        delay(HOLD)
        addiu $t0, $t0, 1
        sw    $t0, 4($t1)

        .if SYNC == ELISION
        elide_release(0($s4))
        .else
        sync                        # what we wrote under the lock must be seen first
        sw    $zero, ($s4)
        .endif
        delay(THINK)
        addiu $s2, $s2, -1
        bnez  $s2, round

finish: halt_unless_last
        li    $s3, 0
        li    $t1, 64 * (KEYS + 1)
        blt   $t1, 64 * BUCKETS, sum
        li    $t1, 64 * BUCKETS
sum:    addiu $t1, $t1, -ENTRY
        lw    $t0, table + 4($t1)
        addu  $s3, $s3, $t0
        bnez  $t1, sum
        ncores $s1
        mul   $s2, $s1, ROUNDS
        check_count($s3, $s2)
        halt
