/* Lays a bare-metal C program out on MARS's map: text at 0x00400000, data at 0x10010000. */
ENTRY(__start)

PHDRS {
    text PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
}

SECTIONS {
    . = 0x00400000;
    .text : { *(.text .text.*) } :text
    .rodata : { *(.rodata .rodata.*) }
    .MIPS.abiflags : { *(.MIPS.abiflags) }
    .reginfo : { *(.reginfo) }
    .note.gnu.build-id : { *(.note.gnu.build-id) }

    . = 0x10010000;
    .data : { *(.data .data.*) } :data
    /* $gp reaches 32 KiB to either side. */
    _gp = ALIGN(16) + 0x7ff0;
    .got : { *(.got) }
    .sdata : { *(.sdata .sdata.* .lit4 .lit8) }
    .bss : { *(.sbss .sbss.* .scommon .bss .bss.* COMMON) }

    /DISCARD/ : { *(.eh_frame) }
}
