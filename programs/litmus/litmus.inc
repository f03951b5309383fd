# What the litmus tests share: two variables, and the printing of the outcome.
#
# A test leaves each result in `results` with `keep`, and ends each core with `b done`.
# The last core to finish prints the results on one line.

        .include "../include/common.inc"

        .data
        .align 6
x:      .word 0
        .align 6                    # in cache lines of their own
y:      .word 0
        .align 6
results: .space 16
        .sync_data x                # the races on these two are the point
        .sync_data y

        .macro keep(%register, %number)
        sw    %register, results + 4 * %number
        .end_macro

        .macro show(%label, %word)
        print_text(%label)
        lw    $t0, %word
        print_number($t0)
        .end_macro
