# Names for the registers of coprocessor 0, and for the inter-core interrupt device.

        .eqv BADVADDR $8
        .eqv COUNT    $9
        .eqv COMPARE  $11
        .eqv STATUS   $12
        .eqv CAUSE    $13
        .eqv EPC      $14

        .eqv ENABLE          0x0001 # in Status: take interrupts
        .eqv IN_HANDLER      0x0002 # in Status: take none until eret
        .eqv INTER_CORE_LINE 0x1000 # in Status, unmasked; in Cause, raised
        .eqv TIMER_LINE      0x8000

        .eqv RAISE_LINE 0xffff0100  # store a core's number to interrupt it
        .eqv LOWER_LINE 0xffff0104  # store anything to lower this core's line

# Lowers the timer's line, and has it rise again after this many cycles, up to 32767.
        .macro set_timer(%cycles, %scratch)
        .if %cycles < 20 || %cycles > 32767
        .error "the timer's period must be from 20 to 32767 cycles"
        .endif
        mfc0  %scratch, COUNT
        addiu %scratch, %scratch, %cycles
        mtc0  %scratch, COMPARE
        .end_macro
