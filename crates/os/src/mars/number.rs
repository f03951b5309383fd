//! The numbers of MARS's system calls.

pub const PRINT_INT: u32 = 1;
pub const PRINT_FLOAT: u32 = 2;
pub const PRINT_DOUBLE: u32 = 3;
pub const PRINT_STRING: u32 = 4;
pub const READ_INT: u32 = 5;
pub const READ_FLOAT: u32 = 6;
pub const READ_DOUBLE: u32 = 7;
pub const READ_STRING: u32 = 8;
pub const SBRK: u32 = 9;
pub const HALT: u32 = 10;
pub const PRINT_CHAR: u32 = 11;
pub const READ_CHAR: u32 = 12;
pub const OPEN: u32 = 13;
pub const READ: u32 = 14;
pub const WRITE: u32 = 15;
pub const CLOSE: u32 = 16;
pub const EXIT: u32 = 17;
pub const TIME: u32 = 30;
pub const PLAY_NOTE: u32 = 31;
pub const SLEEP: u32 = 32;
pub const PLAY_NOTE_AND_WAIT: u32 = 33;
pub const PRINT_HEX: u32 = 34;
pub const PRINT_BINARY: u32 = 35;
pub const PRINT_UNSIGNED: u32 = 36;
pub const SET_SEED: u32 = 40;
pub const RANDOM_INT: u32 = 41;
pub const RANDOM_BELOW: u32 = 42;
pub const RANDOM_FLOAT: u32 = 43;
pub const RANDOM_DOUBLE: u32 = 44;
pub const ASK_CONFIRM: u32 = 50;
pub const ASK_INT: u32 = 51;
pub const ASK_FLOAT: u32 = 52;
pub const ASK_DOUBLE: u32 = 53;
pub const ASK_STRING: u32 = 54;
pub const TELL: u32 = 55;
pub const TELL_INT: u32 = 56;
pub const TELL_FLOAT: u32 = 57;
pub const TELL_DOUBLE: u32 = 58;
pub const TELL_STRING: u32 = 59;
pub const CLEAR_SCREEN: u32 = 60;

/// No call of MARS's has a higher number.
pub const LAST: u32 = CLEAR_SCREEN;

/// How many of `$a0` to `$a3` the call may read.
pub fn argument_count(number: u32) -> u32 {
    match number {
        PRINT_FLOAT | PRINT_DOUBLE | READ_INT..=READ_DOUBLE | HALT | READ_CHAR => 0,
        PRINT_INT | PRINT_STRING | PRINT_CHAR | PRINT_HEX..=PRINT_UNSIGNED => 1,
        SBRK | EXIT | SLEEP | RANDOM_INT => 1,
        _ => 4,
    }
}
