//! The files that the workbench may touch: those named on the command line, and those that they
//! included when it started. The page names them, but can add none.

use std::cell::RefCell;
use std::io::{self, ErrorKind};
use std::path::Path;

use serde::Serialize;
use simsoc_asm::{Includes, Options, Source, SourceFile, decode_text};
use simsoc_driver::bundled::{self, EXAMPLE_PREFIX};
use simsoc_driver::digest::digest;
use simsoc_driver::error::{Error, Result, cause};
use simsoc_driver::files::Files;
use simsoc_driver::platform::Platform;

use crate::page_files::plain;
use crate::project::PageTexts;
use crate::refusal::{self, Refusal};

/// The version of a file that does not exist.
const MISSING: &str = "";

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct StoredFile {
    name: String,
    /// Tells it from a file of the same name in another folder.
    key: String,
    text: String,
    version: String,
    home: Home,
    binary: bool,
    editable: bool,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(rename_all = "snake_case")]
pub enum Home {
    Disk,
    Bundled,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct Saved {
    version: String,
}

pub struct Documents {
    platform: Platform,
    opened: Vec<String>,
    /// The program is an ELF file, whose sources are only there to be read.
    is_compiled: bool,
}

impl Documents {
    /// Opens `sources`, and spells each example's name in full.
    pub fn open(
        sources: &mut [String],
        options: &Options,
        platform: Platform,
    ) -> Result<Documents> {
        let mut documents = Documents { platform, opened: Vec::new(), is_compiled: false };
        let mut loaded = Vec::new();
        for name in sources {
            match name.strip_prefix(EXAMPLE_PREFIX) {
                Some(short) => {
                    *name = format!("{EXAMPLE_PREFIX}{}.s", platform.bundle.example(short)?.name)
                }
                None => documents.opened.push(name.clone()),
            }
            let failed = |error| Error::io(format!("cannot read {name}"), &error);
            let bytes = match documents.bytes(name).map_err(failed)? {
                Some(bytes) => bytes,
                None => check_new_file(name, platform).map(|()| Vec::new())?,
            };
            loaded.push(Source { name: name.clone(), bytes });
        }
        documents.is_compiled = loaded.iter().any(Source::is_elf);
        let discovery = Discovery(RefCell::new(documents));
        // Errors are for the editor to show.
        let _ = simsoc_asm::load(&loaded, options, &discovery);
        Ok(discovery.0.into_inner())
    }

    pub fn add(&mut self, name: &str) {
        self.opened.push(name.into());
    }

    /// Each opened file that can be read.
    pub fn all(&self) -> impl Iterator<Item = (String, Vec<u8>)> {
        self.opened.iter().filter_map(|name| Some((name.clone(), self.bytes(name).ok()??)))
    }

    fn is_open(&self, name: &str) -> bool {
        self.opened.iter().any(|opened| opened == name)
    }

    /// A bundled or opened file's contents. `None` if it has not been made yet.
    fn bytes(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        let Platform { bundle, fs, .. } = self.platform;
        if let Some(path) = name.strip_prefix(EXAMPLE_PREFIX) {
            return bundle.source(path).map(|source| Some(source.bytes)).map_err(io::Error::other);
        }
        let path = Path::new(name);
        if !self.is_open(name) {
            let reason = "it is not among the opened files (add it with Open)";
            return Err(io::Error::new(ErrorKind::Unsupported, reason));
        } else if fs.exists(path) && !fs.is_file(path) {
            return Err(io::Error::other("it is not an ordinary file"));
        }
        match Files::new(self.platform).try_read(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => bytes.map(Some),
        }
    }

    fn bytes_for_page(&self, name: &str) -> refusal::Result<Option<Vec<u8>>> {
        self.bytes(name).map_err(|error| {
            let reason = format!("cannot read {name}: {}", cause(&error));
            let is_closed = error.kind() == ErrorKind::Unsupported;
            if is_closed { Refusal::Forbidden(reason) } else { Refusal::Bad(reason) }
        })
    }

    pub fn read(&self, name: &str) -> refusal::Result<StoredFile> {
        let bytes = self.bytes_for_page(name)?;
        let version = version(bytes.as_deref());
        let text = decode_text(&bytes.unwrap_or_default());
        let is_binary = text.contains('\0');
        let on_disk = self.is_open(name);
        let key = self.platform.fs.absolute(name.as_ref()).ok().filter(|_| on_disk);
        Ok(StoredFile {
            name: name.into(),
            key: key.as_deref().unwrap_or(Path::new(name)).to_string_lossy().into(),
            text: if is_binary { String::new() } else { text },
            version,
            home: if on_disk { Home::Disk } else { Home::Bundled },
            binary: is_binary,
            editable: !(is_binary || on_disk && self.is_compiled),
        })
    }

    /// Replaces the file, unless it is no longer the one that the page knows as `expected`.
    pub fn save(&self, name: &str, text: &str, expected: &str) -> refusal::Result<Saved> {
        if !self.is_open(name) || self.is_compiled {
            return Err(Refusal::Forbidden(format!("{name} is not among the opened sources")));
        }
        let old = self.bytes_for_page(name)?;
        if version(old.as_deref()) != expected {
            return Err(Refusal::Conflict(format!("{name} has changed on disk")));
        }
        let mut old = old.unwrap_or_default();
        // In UTF-16 a zero byte stands between CR and LF.
        old.retain(|&byte| byte != 0);
        let has_windows_lines = old.windows(2).any(|pair| pair == b"\r\n");
        let text = if has_windows_lines { text.replace('\n', "\r\n") } else { text.into() };
        self.platform.fs.replace(Path::new(name), text.as_bytes())?;
        Ok(Saved { version: version(Some(text.as_bytes())) })
    }
}

/// A name that is no file starts a new program, unless it looks like a typing mistake.
fn check_new_file(name: &str, platform: Platform) -> Result<()> {
    if Path::new(name).extension().is_some_and(|end| ["s", "S", "asm"].iter().any(|e| end == *e)) {
        return platform.fs.check_writable(Path::new(name));
    }
    let hint = match platform.bundle.example(name) {
        Ok(example) => format!("For the bundled program, write {EXAMPLE_PREFIX}{}", example.name),
        Err(_) => "To start a new program, give a name that ends in .s".into(),
    };
    Err(Error::usage(format!("cannot read {name}: there is no such file\n{hint}")))
}

fn version(bytes: Option<&[u8]>) -> String {
    bytes.map_or(MISSING.into(), |bytes| digest([bytes]))
}

/// The files that `path` may name in the file called `from`, the likeliest first.
fn meanings(from: &str, path: &str) -> Vec<String> {
    match bundled::included(from, path) {
        Some(path) => vec![format!("{EXAMPLE_PREFIX}{path}")],
        None => {
            let beside = Path::new(from).with_file_name("").join(path);
            let plain = plain(&beside).to_string_lossy().into();
            vec![beside.to_string_lossy().into(), plain, path.into()]
        }
    }
}

/// Opens every file that is included.
struct Discovery(RefCell<Documents>);

impl Includes for Discovery {
    fn read(&self, from: &str, path: &str) -> std::result::Result<Source, String> {
        let mut documents = self.0.borrow_mut();
        let on_disk = meanings(from, path)
            .into_iter()
            .find(|name| documents.platform.fs.is_file(name.as_ref()));
        let new = on_disk.filter(|name| !documents.is_open(name));
        documents.opened.extend(new);
        Overlay::new(&documents, &PageTexts::default()).read(from, path)
    }
}

/// What one build can read: the page's texts, and behind them the documents.
pub struct Overlay<'a> {
    documents: &'a Documents,
    texts: &'a PageTexts,
    /// The names that were read, in order.
    pub used: RefCell<Vec<String>>,
}

impl<'a> Overlay<'a> {
    pub fn new(documents: &'a Documents, texts: &'a PageTexts) -> Overlay<'a> {
        Overlay { documents, texts, used: RefCell::default() }
    }

    pub fn source(&self, name: &str) -> std::result::Result<Source, String> {
        let bytes = match self.texts.bytes(name) {
            Some(bytes) => Some(bytes),
            None => self.documents.bytes(name).map_err(|error| cause(&error))?,
        };
        let bytes = bytes.ok_or("there is no such file")?;
        let mut used = self.used.borrow_mut();
        if !used.iter().any(|used| used == name) {
            used.push(name.into());
        }
        Ok(Source { name: name.into(), bytes })
    }

    /// The name under which `file` was read. An ELF file has names of its own for its sources.
    pub fn name_of(&self, file: &SourceFile) -> Option<String> {
        let used = self.used.borrow().clone();
        let is_it = |name: &&String| {
            Path::new(name).file_name() == Path::new(&file.name).file_name()
                && self.source(name).is_ok_and(|source| decode_text(&source.bytes) == file.text())
        };
        used.iter().find(|name| **name == file.name).or_else(|| used.iter().find(is_it)).cloned()
    }
}

impl Includes for Overlay<'_> {
    fn read(&self, from: &str, path: &str) -> std::result::Result<Source, String> {
        let meanings = meanings(from, path);
        // A file that came through the browser has no folder.
        let bare = path.rsplit('/').next().filter(|bare| self.texts.has(bare));
        let is_known = |name: &&String| {
            self.texts.has(name) || self.documents.is_open(name) || name.starts_with(EXAMPLE_PREFIX)
        };
        self.source(meanings.iter().find(is_known).map(String::as_str).or(bare).unwrap_or(path))
    }
}
