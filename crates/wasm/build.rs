//! Rebuilds the module when a bundled file changes, and sizes its stack and its memory.

/// What the command has, and what the limits on nesting are tested with.
const STACK_BYTES: u32 = 8 << 20;
/// With less than all 4 GiB, it is an allocation that fails, and not the browser's tab.
const MEMORY_BYTES: u32 = 3 << 30;

fn main() {
    println!("cargo::rerun-if-changed=../../configs");
    println!("cargo::rerun-if-changed=../../programs");
    if std::env::var("TARGET").is_ok_and(|target| target.starts_with("wasm32")) {
        println!("cargo::rustc-link-arg=-zstack-size={STACK_BYTES}");
        println!("cargo::rustc-link-arg=--max-memory={MEMORY_BYTES}");
    }
}
