//! The `simsoc` command. All of it is in the library, where tests can reach it too.

fn main() -> std::process::ExitCode {
    simsoc::command()
}
