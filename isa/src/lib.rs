//! The instruction table of simsoc, with its decoder, encoder and disassembler.
