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
# It changes $k0 and %scratch.
        .macro set_timer(%cycles, %scratch)
        .if %cycles < 20 || %cycles > 32767
        .error "the timer's period must be from 20 to 32767 cycles"
        .endif
again:  mfc0  $k0, COUNT
        addiu $k0, $k0, %cycles
        mtc0  $k0, COMPARE
        mfc0  %scratch, COUNT
        subu  %scratch, $k0, %scratch
        blez  %scratch, again       # a slow fetch let Count pass, and it would never match
        .end_macro
