//! The source files that DWARF names.

use gimli::{EndianSlice, RunTimeEndian};

pub(crate) type Bytes<'b> = EndianSlice<'b, RunTimeEndian>;

/// Where a source file was when it was compiled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Origin {
    pub path: String,
    /// The path from the compiler's working folder, or else the bare file name.
    pub name: String,
}

impl Origin {
    /// That of a file in the line program of `unit`.
    pub fn of_file<'b>(
        dwarf: &gimli::Dwarf<Bytes<'b>>,
        unit: &gimli::Unit<Bytes<'b>>,
        header: &gimli::LineProgramHeader<Bytes<'b>>,
        entry: &gimli::FileEntry<Bytes<'b>>,
    ) -> gimli::Result<Origin> {
        let text = |value| Ok::<_, gimli::Error>(dwarf.attr_string(unit, value)?.to_string_lossy());
        let working = unit.comp_dir.map(|folder| folder.to_string_lossy()).unwrap_or_default();
        let folder = entry.directory(header).filter(|_| entry.directory_index() != 0);
        let folder = folder.map(text).transpose()?.unwrap_or_default();
        Ok(Origin::new(&working, &folder, &text(entry.path_name())?))
    }

    fn new(working: &str, folder: &str, file: &str) -> Origin {
        let is_absolute = |path: &str| path.starts_with(['/', '\\']) || path.get(1..2) == Some(":");
        let join = |folder: &str, path: &str| match folder {
            _ if is_absolute(path) => path.to_owned(),
            "" | "." => path.to_owned(),
            _ => format!("{folder}/{path}"),
        };
        let path = join(working, &join(folder, file));
        let inside = path
            .strip_prefix(working)
            .and_then(|rest| rest.strip_prefix('/'))
            .filter(|_| !working.is_empty());
        let name =
            inside.unwrap_or(if is_absolute(&path) { file_name(&path) } else { &path }).to_owned();
        Origin { path, name }
    }
}

pub(crate) fn is_system_header(path: &str) -> bool {
    let is_installed =
        path.starts_with("/usr/") || path.contains("/sysroot/") || path.contains("/lib/gcc");
    path.contains("/include/c++/") || is_installed && path.contains("/include/")
}

pub(crate) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}
