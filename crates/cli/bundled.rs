//! The programs, presets and protocols that are built into the command.

use include_dir::{Dir, File, include_dir};

static CONFIGS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/configs");
static PROGRAMS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/programs");

pub const DEFAULT_CONFIG: &str = include_str!("../../configs/default.toml");

/// A bundled file, named without its extension.
#[derive(Clone, Copy, Debug)]
pub struct Bundled {
    pub name: &'static str,
    pub text: &'static str,
}

impl Bundled {
    /// The file's first line, without its comment sign.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or("").trim_start_matches('#').trim()
    }
}

/// The assembly programs, by names such as `locks/tas`.
pub fn examples() -> Vec<Bundled> {
    list(&PROGRAMS, "", ".s")
}

/// A file under `programs/`, by its path there.
pub fn program_file(path: &str) -> Option<&'static str> {
    PROGRAMS.get_file(path)?.contents_utf8()
}

pub fn protocols() -> Vec<Bundled> {
    list(&CONFIGS, "protocols/", ".toml")
}

/// The default config, and then the other machines.
pub fn presets() -> Vec<Bundled> {
    let mut presets = list(&CONFIGS, "presets/", ".toml");
    presets.insert(0, Bundled { name: "default", text: DEFAULT_CONFIG });
    presets
}

/// The member of `set` that `name` spells in either case.
pub fn find(set: &[Bundled], name: &str) -> Option<Bundled> {
    set.iter().find(|file| file.name.eq_ignore_ascii_case(name)).copied()
}

fn list(root: &'static Dir<'static>, prefix: &str, suffix: &str) -> Vec<Bundled> {
    let named = |file: &'static File<'static>| {
        let name = file.path().to_str()?.strip_prefix(prefix)?.strip_suffix(suffix)?;
        Some(Bundled { name, text: file.contents_utf8()? })
    };
    let mut found = Vec::new();
    let mut pending = vec![root];
    while let Some(dir) = pending.pop() {
        found.extend(dir.files().filter_map(named));
        pending.extend(dir.dirs());
    }
    found.sort_by_key(|file| file.name);
    found
}
