//! The lab loader, on a temporary folder that holds the files of every bundled lab.

use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;

use crate::seeds::{paths, texts};

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir_in(concat!(env!("CARGO_MANIFEST_DIR"), "/target")).unwrap();
    fs::create_dir(folder.path().join("private")).unwrap();
    for path in ["s", "inc", "md", "toml"].map(|kind| paths("programs/labs", kind)).concat() {
        fs::copy(&path, folder.path().join(path.file_name().unwrap())).unwrap();
    }
    folder
});

pub fn seeds() -> Vec<Vec<u8>> {
    let manifests = [texts("programs/labs", "toml"), texts("crates/cli/labs", "toml")].concat();
    manifests.into_iter().filter(|text| text.starts_with(b"format")).collect()
}

/// What follows a form feed is the file of hidden checks.
pub fn run(bytes: &[u8]) {
    let mut parts = bytes.splitn(2, |&byte| byte == 0x0c);
    fs::write(FOLDER.path().join("lab.toml"), parts.next().unwrap_or_default()).unwrap();
    let hidden = FOLDER.path().join("private/checks.toml");
    match parts.next() {
        Some(checks) => fs::write(hidden, checks).unwrap(),
        None => drop(fs::remove_file(hidden)),
    }
    simsoc::fuzzing::open_lab(FOLDER.path());
}
