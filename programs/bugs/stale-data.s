# A bug: with no coherence, a core reads a stale value. -D FIX=1 bypasses the caches.
#
# Core 1 reads a word, core 0 changes it, and core 1 reads it again. They take turns
# properly, through uncached lock memory. Yet under the protocol `none`, nothing tells
# core 1's cache that its copy is old. Any other protocol is a fix too.
#
# Try: simsoc run example:bugs/stale-data --cores 2 --protocol none
#      simsoc run example:bugs/stale-data --cores 2 --protocol none -D FIX=1
#      simsoc run example:bugs/stale-data --cores 2 --protocol msi

        .cores 2-
        .eqv FIX 0

        .eqv STAGE    0xffff1000    # two words of lock memory
        .eqv UNCACHED 0xffff1004

        .include "../include/common.inc"

        .data
cached: .word 0

        .macro advance
        li    $t0, 1
        faa   $t0, STAGE            # an atomic waits for our earlier stores, like sync
        .end_macro

        .macro await(%stage)
spin:   li    $t0, 0
        faa   $t0, STAGE            # a plain load would set a word of lock memory to 1
        bne   $t0, %stage, spin
        .end_macro

        .if FIX
        .eqv WORD UNCACHED
        .else
        .eqv WORD cached
        .endif

        .text
        .globl main
        .entry writer, 0
        .entry reader, 1
main:   halt

writer: await(1)
        li    $t0, 42
        sw    $t0, WORD
        advance
        halt

reader: li    $t0, 7
        sw    $t0, WORD
        lw    $s0, WORD
        advance
        await(2)
        lw    $s0, WORD
        print_text("core 0 wrote 42, and then core 1 read ")
        print_number($s0)
        print_text("\n")
        beq   $s0, 42, main
        exit(1)
