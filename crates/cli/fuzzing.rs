//! What tests/fuzz needs of the command's private parts. It is no part of the library.

use std::path::Path;

use crate::files::Files;
use crate::labs::{Folder, Lab};

/// Whether `folder` holds a valid lab.
pub fn open_lab(folder: &Path) -> bool {
    Lab::read(Folder::Disk(folder.into()), &mut Files::default()).is_ok()
}
