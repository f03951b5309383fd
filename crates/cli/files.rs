//! Reads inputs and writes outputs, so that no run loses anybody's data.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use tempfile::{NamedTempFile, TempPath};

use crate::error::{Error, Result};

/// No program or config is larger; an endless one such as `/dev/zero` must not fill the memory.
const LARGEST_INPUT: u64 = 256 << 20;

/// No result belongs in a file that ends like this.
const SOURCE_EXTENSIONS: [&str; 5] = ["s", "asm", "inc", "c", "h"];

/// The files that one command uses. Read every input first, then name the outputs, then work.
#[derive(Debug, Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
    outputs: Vec<PathBuf>,
    is_stdout_taken: bool,
}

impl Files {
    /// Opens an input that is to be streamed.
    pub fn open(&mut self, path: &Path) -> io::Result<File> {
        let file = File::open(path).map_err(|error| {
            // What TOML makes of "tables\new.toml".
            match path.to_string_lossy().contains(char::is_control) {
                true => io::Error::other("its name has a control character; write / for \\"),
                false => error,
            }
        })?;
        if file.metadata()?.is_dir() {
            return Err(io::Error::other("it is a directory"));
        }
        self.inputs.push(path.into());
        Ok(file)
    }

    /// Like [`Files::read`], for a caller that words the error itself.
    pub fn try_read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open(path)?.take(LARGEST_INPUT + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > LARGEST_INPUT {
            return Err(io::Error::other("it is larger than 256 MiB"));
        }
        Ok(bytes)
    }

    pub fn read(&mut self, path: &Path) -> Result<Vec<u8>> {
        self.try_read(path)
            .map_err(|error| Error::io(format!("cannot read {}", path.display()), &error))
    }

    /// Reads text, in any encoding and with any line ends that an editor may have saved.
    pub fn read_text(&mut self, path: &Path) -> Result<String> {
        Ok(simsoc_asm::decode_text(&self.read(path)?))
    }

    /// Checks that `path` can be written, without touching it yet. `-` is standard output.
    pub fn output(&mut self, path: &Path) -> Result<Output> {
        let target =
            if path == Path::new("-") { Ok(Target::Stdout) } else { self.check_target(path) };
        let target = target.map_err(|error| cannot_write(path, &error))?;
        if matches!(target, Target::Stdout) && std::mem::replace(&mut self.is_stdout_taken, true) {
            return Err(Error::usage("only one result can go to standard output"));
        }
        Ok(Output { path: path.into(), target })
    }

    /// [`Files::output`] for an option that may not have been given.
    pub fn optional_output(&mut self, path: Option<&Path>) -> Result<Option<Output>> {
        let Some(path) = path else { return Ok(None) };
        let output = self.output(path)?;
        // In `run --html main.s lib.s` the page's name was forgotten.
        let extension = path.extension().unwrap_or_default();
        if path.is_file() && SOURCE_EXTENSIONS.iter().any(|e| extension.eq_ignore_ascii_case(e)) {
            return Err(cannot_write(path, &io::Error::other("it is a source file")));
        }
        Ok(Some(output))
    }

    fn check_target(&mut self, path: &Path) -> io::Result<Target> {
        let resolved = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(io::Error::other("it is a directory")),
            Ok(found) if !found.is_file() => return Ok(Target::Stream),
            Ok(_) => {
                let this = same_file::Handle::from_path(path).ok();
                let is =
                    |other: io::Result<same_file::Handle>| this.is_some() && other.ok() == this;
                let mut inputs = self.inputs.iter().filter(|input| input.is_file());
                if inputs.any(|input| is(same_file::Handle::from_path(input)))
                    || is(same_file::Handle::stdin())
                {
                    return Err(io::Error::other("it is an input of this command"));
                }
                if is(same_file::Handle::stdout()) {
                    return Ok(Target::Stdout);
                }
                if is(same_file::Handle::stderr()) {
                    return Ok(Target::Stream);
                }
                OpenOptions::new().write(true).open(path)?;
                path.canonicalize()?
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            // A link to a file that is yet to be made. A loop of links is another error.
            Err(_) if path.is_symlink() => {
                return self.check_target(&directory_of(path).join(path.read_link()?));
            }
            Err(error) => {
                let names_a_directory = path.to_string_lossy().ends_with(std::path::is_separator);
                let name = path.file_name().filter(|_| !names_a_directory).ok_or(error)?;
                directory_of(path).canonicalize()?.join(name)
            }
        };
        if self.outputs.contains(&resolved) {
            return Err(io::Error::other("it is named for two outputs"));
        }
        draft_beside(&resolved)?;
        self.outputs.push(resolved.clone());
        Ok(Target::File(resolved))
    }
}

/// A place for a result. A file is replaced whole or not at all.
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    target: Target,
}

#[derive(Debug)]
enum Target {
    Stdout,
    /// A device or a pipe, which cannot be replaced.
    Stream,
    File(PathBuf),
}

impl Output {
    /// Whether text for people would be mixed into this output if it went to standard output.
    pub fn is_stdout(&self) -> bool {
        matches!(self.target, Target::Stdout)
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        self.write_with(|out| out.write_all(bytes))
    }

    /// Like [`Output::write`], and lets whoever may read the file run it.
    pub fn write_executable(&self, bytes: &[u8]) -> Result<()> {
        self.write(bytes)?;
        #[cfg(unix)]
        if let Target::File(path) = &self.target {
            use std::os::unix::fs::PermissionsExt;
            let mode = fs::metadata(path).map_err(|e| self.failure(e))?.permissions().mode();
            // Some file systems have no such bits, and the file is of use without them.
            let _ =
                fs::set_permissions(path, fs::Permissions::from_mode(mode | (mode & 0o444) >> 2));
        }
        Ok(())
    }

    pub fn write_json(&self, value: &impl Serialize) -> Result<()> {
        let mut json = serde_json::to_vec_pretty(value).map_err(Error::usage)?;
        json.push(b'\n');
        self.write(&json)
    }

    /// Lets `fill` stream the contents.
    pub fn write_with(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let mut draft = self.begin()?;
        let filled = fill(&mut draft);
        self.finish(filled.map(|()| draft))
    }

    /// Starts contents that are written over a long time. Only [`Output::finish`] replaces a file.
    pub fn begin(&self) -> Result<Draft> {
        let (sink, file): (io::Result<Box<dyn Write>>, _) = match &self.target {
            Target::Stdout => (Ok(Box::new(io::stdout())), None),
            Target::Stream => {
                (OpenOptions::new().append(true).open(&self.path).map(|f| Box::new(f) as _), None)
            }
            Target::File(resolved) => {
                let (file, path) =
                    draft_beside(resolved).map_err(|e| self.failure(e))?.into_parts();
                (file.try_clone().map(|f| Box::new(f) as _), Some((file, path)))
            }
        };
        Ok(Draft { sink: BufWriter::new(sink.map_err(|error| self.failure(error))?), file })
    }

    /// Takes the finished draft, or the error that spoilt it.
    pub fn finish(&self, draft: io::Result<Draft>) -> Result<()> {
        let commit = |Draft { mut sink, file }| {
            sink.flush()?;
            drop(sink);
            let (Some((written, file)), Target::File(resolved)) = (file, &self.target) else {
                return Ok(());
            };
            // A network disk may report only now that it is full.
            written.sync_data()?;
            drop(written);
            if let Ok(old) = fs::metadata(resolved) {
                // A shared folder or a memory stick may have no permissions to set.
                let _ = fs::set_permissions(&file, old.permissions());
            }
            TempPath::persist(file, resolved).map_err(|failure| failure.error)
        };
        draft.and_then(commit).map_err(|error| self.failure(error))
    }

    /// The path as it was given, if this is an ordinary file.
    pub fn file(&self) -> Option<&Path> {
        matches!(self.target, Target::File(_)).then_some(&self.path)
    }

    fn failure(&self, error: io::Error) -> Error {
        if self.is_stdout() { Error::stdout(error) } else { cannot_write(&self.path, &error) }
    }
}

/// An output's contents so far.
pub struct Draft {
    sink: BufWriter<Box<dyn Write>>,
    file: Option<(File, TempPath)>,
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::io(format!("cannot write {}", path.display()), error)
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// An empty file that can be renamed to `path`, and is removed otherwise. It is opened here to get
/// the permissions of an ordinary new file.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(".simsoc-")
        .make_in(directory_of(path), |draft| File::create_new(draft))
}
