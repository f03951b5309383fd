//! A place in the source, for findings that belong to no one cycle.

use serde::ser::{Serialize, SerializeStruct, Serializer};
use simsoc_asm::Image;
use simsoc_sim::{Addr, CoreId, Cycle};

use crate::names::{Place, portable_path};

/// A [`Place`] without its cycle.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spot(Place);

impl Spot {
    pub fn new(image: &Image, core: CoreId, pc: Addr) -> Spot {
        Spot(Place::new(image, core, Cycle(0), pc))
    }

    /// As [`Place::annotated`].
    pub fn annotated(image: &Image, core: CoreId, pc: Addr, annotation: Option<u32>) -> Spot {
        Spot(Place::annotated(image, core, Cycle(0), pc, annotation))
    }

    /// Its `cycle` means nothing.
    pub fn place(&self) -> &Place {
        &self.0
    }
}

impl Serialize for Spot {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let Place { core, pc, symbol, file, line, source, .. } = &self.0;
        let mut fields = to.serialize_struct("Spot", 6)?;
        fields.serialize_field("core", core)?;
        fields.serialize_field("pc", pc)?;
        fields.serialize_field("symbol", symbol)?;
        fields.serialize_field("file", &file.as_deref().map(portable_path))?;
        fields.serialize_field("line", line)?;
        fields.serialize_field("source", source)?;
        fields.end()
    }
}
