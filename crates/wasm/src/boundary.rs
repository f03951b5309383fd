//! The module's imports and exports. Text crosses as UTF-8 in buffers that Rust owns.

#![allow(
    unsafe_code,
    reason = "naming a symbol counts as unsafe; no pointer is read here, and there is no unsafe block"
)]

use std::cell::RefCell;

use crate::shell::Shell;

#[link(wasm_import_module = "worker")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
    safe fn send(kind: u32, text: *const u8, length: usize);
}

thread_local! {
    static REQUEST: RefCell<Vec<u8>> = RefCell::default();
    static SHELL: RefCell<Shell> = RefCell::new(Shell::new(|| milliseconds(), tell));
}

fn tell(kind: u16, text: &str) {
    send(kind.into(), text.as_ptr(), text.len());
}

/// Makes room for the next request, and gives the address at which the worker is to write it.
#[unsafe(no_mangle)]
extern "C" fn reserve(length: usize) -> *mut u8 {
    REQUEST.with_borrow_mut(|request| {
        request.resize(length, 0);
        request.as_mut_ptr()
    })
}

/// Answers the request, which is a task or not, through `send`.
#[unsafe(no_mangle)]
extern "C" fn answer(is_task: u32) {
    SHELL.with_borrow_mut(|shell| shell.answer(&REQUEST.take(), is_task != 0));
}
