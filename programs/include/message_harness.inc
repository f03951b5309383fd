# The benchmark that drives message passing. The cores stand in a ring. In each round
# every core sends a number to its right, and receives one from its left.
#
# Define LINK_SIZE and two macros, and then include this file. A link is LINK_SIZE
# bytes, all 0 at first, that join one sender to one receiver.
#   send(%link, %message)
#   receive(%link, %message)
# They may change $t0-$t9.
#
# Set these with -D. A turn takes 3 cycles on the default machine.
        .eqv ROUNDS     100
        .eqv THINK      50          # turns of work in a round; one core does four times that
        .eqv SEND_FIRST 0           # 1: all send, then receive. 0: odd cores receive first

        .cores 2-__MAX_CORES__
        .include "common.inc"

        .data
        .align 6
links:  .space __MAX_CORES__ * LINK_SIZE
        .sync_data links, __MAX_CORES__ * LINK_SIZE

        .macro link_from(%result, %core)
        mul   $t0, %core, LINK_SIZE
        la    %result, links($t0)
        .end_macro

        .text
        .globl main
main:   coreid $s0
        ncores $s1
        addu  $s3, $s0, $s1
        addiu $s3, $s3, -1
        remu  $s3, $s3, $s1         # the core on our left
        link_from($s4, $s0)
        link_from($s5, $s3)
        li    $s2, 0                # the round

round:  bge   $s2, ROUNDS, finish
        addiu $s2, $s2, 1
        delay(THINK)
        addu  $t0, $s2, $s0
        remu  $t0, $t0, $s1
        bnez  $t0, talk
        delay(3 * THINK)
talk:   sll   $s6, $s2, 6
        addu  $a0, $s6, $s0         # a message names its round and its sender
        .if !SEND_FIRST
        andi  $t0, $s0, 1
        beqz  $t0, speak
        receive($s5, $v0)
        send($s4, $a0)
        b     check
        .endif
speak:  send($s4, $a0)
        receive($s5, $v0)
check:  addu  $s6, $s6, $s3
        beq   $v0, $s6, round
        fail("a core received the wrong message\n")

finish: halt_unless_last
        print_text("every core exchanged ")
        print_number($s2)
        print_text(" messages\n")
        halt
