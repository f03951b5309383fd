# Several cores draw the Mandelbrot set, each in its own colour, so load balance can be seen.
#
# A point near the set takes many more steps than one far from it. SHARE chooses who draws a row:
#   0  each core has one band of rows, and those in the middle finish last
#   1  rows are dealt out in turn
#   2  a core that is free takes the next row from a shared counter
#
# Try: simsoc run example:graphics/mandelbrot --cores 4 --bitmap set.png
#      simsoc run example:graphics/mandelbrot --cores 4 --bitmap half.png --max-cycles 300k
#      simsoc run example:graphics/mandelbrot --cores 4 --bitmap set.png -D SHARE=2
# Compare the cycles of the cores. In the workbench, set speed to 1/1,000 and watch the picture grow.
#
# Bitmap Display:
#   Unit width in pixels:     4
#   Unit height in pixels:    4
#   Display width in pixels:  512
#   Display height in pixels: 256
#   Base address for display: 0x10040000 (heap)

        .eqv SHARE 0
        .eqv STEPS 32               # a point that stays near the origin this long is in the set
        .eqv ROWS  64

        .eqv COLUMNS 128
        .eqv DISPLAY 0x10040000
        .eqv POINT   12             # numbers have this many bits after the binary point
        .eqv PITCH   150            # between two neighbours, so the rows span about 2.4

        .include "../include/common.inc"

        .data
colours: .word 0x01090f, 0x0f0701, 0x010f09, 0x0f060b, 0x0f0d02, 0x060d0f, 0x0a060f, 0x0b0b0b
        .align 8
next_row: .word 0

        .text
        .globl main
main:   coreid $s0
        ncores $s1
        andi  $t0, $s0, 7
        sll   $t0, $t0, 2
        lw    $s2, colours($t0)     # a 16th of this core's colour

        .if SHARE == 0
        mul   $s3, $s0, ROWS
        addiu $s4, $s3, ROWS
        divu  $s3, $s3, $s1         # this core's band starts here
        divu  $s4, $s4, $s1         # and ends here
band:   bge   $s3, $s4, finish
        jal   draw_row
        addiu $s3, $s3, 1
        b     band
        .endif

        .if SHARE == 1
        move  $s3, $s0
deal:   bge   $s3, ROWS, finish
        jal   draw_row
        addu  $s3, $s3, $s1
        b     deal
        .endif

        .if SHARE == 2
take:   li    $s3, 1
        faa   $s3, next_row
        bge   $s3, ROWS, finish
        jal   draw_row
        b     take
        .endif

# No shade is black, so the last core can count what has been drawn.
finish: halt_unless_last
        li    $s3, 0
        li    $s4, ROWS * COLUMNS
        li    $t0, DISPLAY
        li    $t1, DISPLAY + 4 * ROWS * COLUMNS
count:  lw    $t2, ($t0)
        addiu $t0, $t0, 4
        sltu  $t2, $zero, $t2
        addu  $s3, $s3, $t2
        bne   $t0, $t1, count
        check_count($s3, $s4)
        halt

# Draws row $s3. A point c is in the set if z = z * z + c, from z = 0, never leaves radius 2.
draw_row:
        mul   $a1, $s3, 4 * COLUMNS
        addu  $a1, $a1, DISPLAY     # the word to draw
        addiu $v1, $a1, 4 * COLUMNS
        addiu $a3, $s3, -ROWS / 2
        mul   $a3, $a3, PITCH       # c's imaginary part
        li    $a2, -80 * PITCH      # and its real part
point:  li    $t0, 0                # z
        li    $t1, 0
        li    $t2, 0                # steps taken
step:   mul   $t3, $t0, $t0
        mul   $t4, $t1, $t1
        addu  $t5, $t3, $t4
        srl   $t5, $t5, 2 * POINT + 2
        bnez  $t5, escaped          # the square of z's size is 4 or more
        mul   $t1, $t0, $t1
        sra   $t1, $t1, POINT - 1
        addu  $t1, $t1, $a3
        subu  $t0, $t3, $t4
        sra   $t0, $t0, POINT
        addu  $t0, $t0, $a2
        addiu $t2, $t2, 1
        blt   $t2, STEPS, step
        li    $t2, 3                # the set itself is dark
        b     shade
escaped: addiu $t2, $t2, 7          # the nearer to it, the brighter
        ble   $t2, 17, shade
        li    $t2, 17
shade:  mul   $t2, $t2, $s2
        sw    $t2, ($a1)
        addiu $a1, $a1, 4
        addiu $a2, $a2, PITCH
        bne   $a1, $v1, point
        jr    $ra
