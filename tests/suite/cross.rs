//! The GNU cross tools and qemu, for tests that compare with them.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Duration;

use tempfile::TempDir;

use crate::support::{Invocation, have_tool, repository, simsoc};

/// One byte order, by its name in the tools' names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target(&'static str);

pub const LITTLE: Target = Target("mipsel");
pub const BIG: Target = Target("mips");

/// A compiled program, in a directory of its own.
pub struct Executable {
    target: Target,
    dir: TempDir,
}

impl Target {
    fn gcc(self) -> String {
        format!("{}-linux-gnu-gcc", self.0)
    }

    fn qemu(self) -> String {
        format!("qemu-{}", self.0)
    }

    pub fn installed(self, test: &str) -> bool {
        have_tool(&self.gcc(), test) && have_tool(&self.qemu(), test)
    }

    /// Runs gcc in the repository's root, with `words` split at white space.
    pub fn compile(self, words: &str) -> Executable {
        self.compile_in(tempfile::tempdir().unwrap(), None, words)
    }

    /// Compiles `text` as a file called `name`.
    pub fn compile_text(self, name: &str, text: &str, words: &str) -> Executable {
        let dir = tempfile::tempdir().unwrap();
        let source = dir.path().join(name);
        std::fs::write(&source, text).unwrap();
        self.compile_in(dir, Some(&source), words)
    }

    fn compile_in(self, dir: TempDir, source: Option<&Path>, words: &str) -> Executable {
        let executable = Executable { target: self, dir };
        let mut gcc = Command::new(self.gcc());
        gcc.current_dir(repository("")).arg("-o").arg(executable.path());
        let output = gcc.args(source).args(words.split_whitespace()).output().unwrap();
        let messages = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && messages.is_empty(), "gcc {words}:\n{messages}");
        executable
    }
}

impl Executable {
    pub fn path(&self) -> PathBuf {
        self.dir.path().join("program")
    }

    pub fn simsoc(&self, options: &str) -> Invocation {
        simsoc("run").arg(self.path()).json().args(options)
    }

    pub fn qemu(&self, args: &str, input: &str) -> Output {
        let mut qemu = assert_cmd::Command::new(self.target.qemu());
        qemu.current_dir(self.dir.path()).arg(self.path()).args(args.split_whitespace());
        qemu.write_stdin(input).timeout(Duration::from_secs(120)).output().unwrap()
    }
}
