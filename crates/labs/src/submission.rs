//! Finding what students handed in, and reading it.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use simsoc_asm::Source;
use simsoc_driver::bundled::is_private;
use simsoc_driver::error::{Error, Result, cause};
use simsoc_driver::files::Files;
use simsoc_driver::platform::{Entry, FileSystem};
use simsoc_driver::shell;

use crate::lab::{Folder, Kind, Lab, MANIFEST, as_argument};

const LARGEST_FILE: u64 = 1 << 20;
/// How deep an unpacked archive may have put the file.
const DEEPEST: usize = 4;
const LINK: &str = "it is a symbolic link, which could lead to someone else's work";

pub struct Submission {
    /// Tells it from the others of a class.
    pub name: String,
    /// How a command line names it.
    pub argument: String,
    pub(crate) origin: Origin,
}

pub(crate) enum Origin {
    /// A file whose neighbours may be other students' work.
    Loose(PathBuf),
    /// A file in a folder that is all this student's.
    InFolder { folder: PathBuf, file: PathBuf },
    /// One of the lab's own answers.
    OfLab(String),
    /// Why there is nothing to grade.
    Missing(String),
}

impl Submission {
    pub fn of_lab(lab: &Lab, file: &str) -> Submission {
        let argument = lab.folder.shown(file);
        Submission { name: file.into(), argument, origin: Origin::OfLab(file.into()) }
    }

    /// The submissions that `paths` stand for. `notes` gets what was passed over, and why.
    pub fn find_all(
        lab: &Lab,
        paths: &[PathBuf],
        files: &mut Files,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Submission>> {
        let (mut found, fs) = (Vec::new(), lab.platform.fs);
        for path in paths {
            let unreadable = |error| Error::io(format!("cannot read {}", path.display()), &error);
            if fs.is_symlink(path) || fs.entry(path).map_err(unreadable)? != Entry::Folder {
                found.push(Submission::at(lab, path));
                continue;
            }
            let entries = entries(fs, path).map_err(unreadable)?;
            let is_candidate = |entry: &PathBuf| {
                fs.is_dir(entry) || lab.could_be_submitted(entry) && !lab.gave(entry)
            };
            // Several folders on one command line are a student each.
            if paths.len() > 1 || fs.is_file(&path.join(&lab.file)) {
                let is_class = !fs.exists(&path.join(MANIFEST)) && paths.len() == 1;
                if is_class && entries.iter().filter(|entry| is_candidate(entry)).count() > 1 {
                    let (path, file) = (path.display(), &lab.file);
                    notes.push(format!(
                        "{path} holds {file}, so it counts as one student's; to grade all that is \
                         in it, name each"
                    ));
                }
                found.push(Submission::at(lab, path));
                continue;
            }
            for entry in entries {
                match is_candidate(&entry) {
                    true => found.push(Submission::at(lab, &entry)),
                    false => notes.push(format!(
                        "{} was not marked: it is not an answer like {}",
                        entry.display(),
                        lab.file
                    )),
                }
            }
            if found.is_empty() {
                let (path, file) = (path.display(), &lab.file);
                return Err(Error::usage(format!(
                    "{path} holds no folder, and no file like {file}"
                )));
            }
        }
        let mut taken = HashSet::new();
        for submission in &mut found {
            let (name, mut copy) = (submission.name.clone(), 1);
            while !taken.insert(submission.name.to_lowercase()) {
                copy += 1;
                submission.name = format!("{name}-{copy}");
            }
            if let Some(file) = submission.file().filter(|file| fs.is_file(file)) {
                // Only so that no output replaces it: a file that cannot be read fails alone.
                let _ = files.open(file);
            }
        }
        Ok(found)
    }

    fn at(lab: &Lab, path: &Path) -> Submission {
        let fs = lab.platform.fs;
        let has_lab_name = path.file_name().is_some_and(|name| name == lab.file.as_str());
        let (name, origin) = if fs.is_symlink(path) {
            (path.file_stem().map(Into::into), Origin::Missing(LINK.into()))
        } else if fs.is_dir(path) {
            let origin = match main_file(lab, path) {
                Ok(file) => Origin::InFolder { folder: path.into(), file },
                Err(reason) => Origin::Missing(reason),
            };
            let real = fs.canonicalize(path).ok();
            (real.and_then(|real| real.file_name().map(ToOwned::to_owned)), origin)
        } else {
            let folder = path.parent().and_then(Path::file_name).filter(|_| has_lab_name);
            (folder.or(path.file_stem()).map(Into::into), Origin::Loose(path.into()))
        };
        let name = name.map_or("submission".into(), |name| name.to_string_lossy().into_owned());
        // A folder is named by its file where it could be taken for a class.
        let argument = match &origin {
            Origin::InFolder { folder, file } if *file != folder.join(&lab.file) => {
                let holds_only_this = file.parent().filter(|_| file.ends_with(&lab.file));
                as_argument(holds_only_this.unwrap_or(file))
            }
            _ => as_argument(path),
        };
        Submission { name, argument, origin }
    }

    /// The command that grades it again for `check`.
    pub(crate) fn repeat(&self, lab: &Lab, check: &str) -> String {
        let folder = lab.folder.argument();
        let words = match (&self.origin, &lab.folder) {
            (Origin::OfLab(_), Folder::Bundled(_)) => vec!["lab", "test", &folder],
            _ => vec!["grade", &folder, &self.argument, "--check", check],
        };
        shell::command(&Vec::from_iter(words.into_iter().map(String::from)))
    }

    /// Whether other commands can read it. None reads the private answers of a bundled lab.
    pub(crate) fn is_readable(&self, lab: &Lab) -> bool {
        match (&self.origin, &lab.folder) {
            (Origin::OfLab(file), Folder::Bundled(_)) => !is_private(file),
            _ => true,
        }
    }

    fn file(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Loose(file) | Origin::InFolder { file, .. } => Some(file),
            _ => None,
        }
    }

    /// The file to grade, or a sentence for the student that says why there is none.
    pub(crate) fn source(&self, lab: &Lab) -> std::result::Result<Source, String> {
        let name = self.file().map_or(self.argument.clone(), as_argument);
        let bytes = match &self.origin {
            Origin::Loose(file) | Origin::InFolder { file, .. } => read(lab.platform.fs, file),
            Origin::OfLab(file) => lab.folder.read(file),
            Origin::Missing(reason) => Err(reason.clone()),
        };
        let bytes = bytes.map_err(|reason| format!("Cannot read {name}: {reason}."))?;
        let (text, source) = (simsoc_asm::decode_text(&bytes), Source { name, bytes });
        let is_binary = |c: char| c.is_ascii_control() && !"\t\n\x0b\x0c\x1a\x1b".contains(c);
        if text.trim().is_empty() {
            Err(format!("{} is empty.", source.name))
        } else if source.is_elf() || text.contains(is_binary) {
            Err(format!("{} is not a text file. Hand in the source, {}.", source.name, lab.file))
        } else {
            Ok(source)
        }
    }
}

impl Lab {
    /// Whether `path` is named like a file that students get, and are not to change.
    fn gave(&self, path: &Path) -> bool {
        self.handed_out.iter().any(|given| *given != self.file && path.ends_with(given))
    }

    /// Whether `path` has the ending of a file that is handed in.
    pub(crate) fn could_be_submitted(&self, path: &Path) -> bool {
        let ending = |path: &Path| path.extension().map(|ending| ending.to_ascii_lowercase());
        let is_assembly = ending(path).is_some_and(|ending| ending == "s" || ending == "asm");
        ending(path) == ending(Path::new(&self.file)) || self.kind == Kind::Assembly && is_assembly
    }
}

/// A student's file. Never a link, a pipe or a device.
pub(crate) fn read(fs: &dyn FileSystem, path: &Path) -> std::result::Result<Vec<u8>, String> {
    if fs.is_symlink(path) {
        return Err(LINK.into());
    } else if !matches!(fs.entry(path).map_err(|error| cause(&error))?, Entry::File { .. }) {
        return Err("it is not an ordinary file".into());
    }
    let mut bytes = Vec::new();
    let read = fs.open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes));
    match read.map_err(|error| cause(&error))? as u64 {
        0..=LARGEST_FILE => Ok(bytes),
        _ => Err(format!("it is larger than {} MiB", LARGEST_FILE >> 20)),
    }
}

/// In order, without what editors and archivers leave behind.
fn entries(fs: &dyn FileSystem, folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut names = fs.list(folder)?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b".") && name != "__MACOSX");
    names.sort();
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

/// The shallowest file with the lab's name for it, or else the only one that could be meant.
fn main_file(lab: &Lab, folder: &Path) -> std::result::Result<PathBuf, String> {
    let (fs, mut level, mut others) = (lab.platform.fs, vec![folder.to_owned()], Vec::new());
    for _ in 0..DEEPEST {
        let all = level.iter().flat_map(|folder| entries(fs, folder).unwrap_or_default());
        let (folders, files): (Vec<_>, Vec<_>) =
            all.partition(|path| fs.is_dir(path) && !fs.is_symlink(path));
        match files.iter().filter(|file| file.ends_with(&lab.file)).collect::<Vec<_>>()[..] {
            [] => {}
            [file] => return Ok(file.clone()),
            _ => {
                return Err(format!(
                    "it holds more than one {}; if it is a class, name it alone",
                    lab.file
                ));
            }
        }
        others.extend(files.into_iter().filter(|f| lab.could_be_submitted(f) && !lab.gave(f)));
        level = folders;
    }
    others.pop().filter(|_| others.is_empty()).ok_or(format!("it holds no {}", lab.file))
}
