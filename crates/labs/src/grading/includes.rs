//! Which files the harness and a submission may include.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::Path;

use simsoc_asm::{Includes, Source};
use simsoc_driver::bundled::{self, EXAMPLE_PREFIX, PRIVATE};

use crate::lab::{Folder, Lab, as_argument};
use crate::submission::{self, Origin, Submission};

/// The same whether or not the file exists, so that it tells nothing of other folders.
const REFUSAL: &str = "it is neither a file of your own nor one of the lab's public files";

pub struct Sandbox<'a> {
    lab: &'a Lab,
    submission: &'a Submission,
    /// The lab's files that the harness has opened: their names in messages, and their paths.
    trusted: RefCell<HashMap<String, String>>,
    /// A public file was included that `simsoc run` would not find.
    needs_lab_copy: Cell<bool>,
}

impl<'a> Sandbox<'a> {
    pub fn new(lab: &'a Lab, submission: &'a Submission) -> Self {
        Sandbox { lab, submission, trusted: RefCell::default(), needs_lab_copy: Cell::new(false) }
    }

    /// Opens the harness, or a file that it includes.
    pub fn open_trusted(&self, file: &str) -> Result<Source, String> {
        let source = self.lab_file(file)?;
        self.trusted.borrow_mut().insert(source.name.clone(), file.into());
        Ok(source)
    }

    /// Whether the file that messages call `name` is one that students do not get.
    pub fn is_secret(&self, name: &str) -> bool {
        let is_given =
            |file: &String| file.starts_with(EXAMPLE_PREFIX) || self.lab.handed_out.contains(file);
        self.trusted.borrow().get(name).is_some_and(|file| !is_given(file))
    }

    /// Whether a student's `simsoc run` would find every file that has been opened.
    pub fn is_reproducible(&self) -> bool {
        !self.needs_lab_copy.get() && !self.trusted.borrow().keys().any(|name| self.is_secret(name))
    }

    fn lab_file(&self, file: &str) -> Result<Source, String> {
        Ok(Source { name: self.lab.folder.shown(file), bytes: self.lab.folder.read(file)? })
    }

    fn own_file(&self, from: &str, path: &str) -> Option<Source> {
        if let Origin::Copied(files, _) = &self.submission.origin {
            return files.included(from, path);
        }
        let named = Path::new(from).with_file_name("").join(path);
        let fs = self.lab.platform.fs;
        let real = fs.canonicalize(&named).ok()?;
        let own = match &self.submission.origin {
            Origin::InFolder { folder, .. } => fs.canonicalize(folder).ok()?,
            Origin::Loose(file) => {
                let folder = fs.canonicalize(file).ok()?.parent()?.to_owned();
                if real.parent()? != folder || self.lab.could_be_anothers(&real) {
                    return None;
                }
                folder
            }
            _ => return None,
        };
        if let Folder::Disk(_, lab) = &self.lab.folder {
            let (private, lab) = (fs.canonicalize(&lab.join(PRIVATE)), fs.canonicalize(lab).ok()?);
            // A student may well work inside a copy of the lab.
            if private.is_ok_and(|private| real.starts_with(private))
                || real.starts_with(&lab) && !own.starts_with(&lab)
            {
                return None;
            }
        }
        let bytes = real.starts_with(own).then(|| submission::read(fs, &real).ok())??;
        Some(Source { name: as_argument(&named), bytes })
    }
}

impl Includes for Sandbox<'_> {
    fn read(&self, from: &str, path: &str) -> Result<Source, String> {
        let includer = self.trusted.borrow().get(from).cloned();
        // A public file has no more rights than a submission, which can use its macros.
        if let Some(includer) = includer.filter(|file| !self.lab.public.contains(file)) {
            let Some(file) = bundled::included(&includer, path) else {
                return self.open_trusted(&bundled::beside(&includer, path));
            };
            let source = self.lab.platform.bundle.source(&file)?;
            self.trusted.borrow_mut().insert(source.name.clone(), source.name.clone());
            return Ok(source);
        }
        let public = &self.lab.public;
        let includer = public.iter().find(|file| self.lab.folder.shown(file) == from);
        let wanted = bundled::beside(includer.map_or("", String::as_str), path);
        if public.contains(&wanted) {
            let is_in_lab = includer.is_some() || self.trusted.borrow().contains_key(from);
            if !is_in_lab
                && !self.lab.platform.fs.is_file(&Path::new(from).with_file_name("").join(path))
            {
                self.needs_lab_copy.set(true);
            }
            return self.lab_file(&wanted);
        }
        self.own_file(from, path).ok_or_else(|| match self.submission.origin {
            Origin::Loose(_) if self.lab.could_be_anothers(Path::new(path)) => format!(
                "{REFUSAL}; beside a single file, only names such as `macros.inc` count as your own"
            ),
            _ => REFUSAL.into(),
        })
    }
}
