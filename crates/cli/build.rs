//! Rebuilds the command when a bundled file is added, changed or removed.

fn main() {
    println!("cargo::rerun-if-changed=configs");
    println!("cargo::rerun-if-changed=programs");
}
