//! The Bitmap Display.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use simsoc_driver::inspect::{Bitmap, BitmapOptions};
use simsoc_sim::CoreId;

use crate::run::Run;

/// As `run`'s options have them. Empty ones are left to the program.
#[derive(Default, Deserialize, Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
pub struct DisplaySettings {
    base: String,
    size: String,
    unit: String,
}

#[derive(Serialize)]
#[cfg_attr(test, derive(ts_rs::TS))]
#[serde(untagged)]
pub enum DisplayPanel {
    /// `picture` is a `data:` address, with a pixel for each word. `shape` is its width by its height.
    Shown {
        picture: String,
        shape: f64,
        used: DisplaySettings,
    },
    Refused {
        error: String,
    },
}

pub fn panel(run: &Run, core: CoreId, settings: &DisplaySettings) -> DisplayPanel {
    let DisplaySettings { base, size, unit } = settings;
    let [base, size, unit] = [base, size, unit].map(|text| Some(&**text).filter(|t| !t.is_empty()));
    let bitmap = match Bitmap::new(&BitmapOptions { base, size, unit }, &run.setup.image) {
        Ok(bitmap) => bitmap,
        Err(error) => return DisplayPanel::Refused { error },
    };
    let small = Bitmap { size: bitmap.words(), unit: [1, 1], ..bitmap };
    let png = small.png(&small.colours(run.timeline.machine(), core));
    let [width, height] = [0, 1].map(|side| f64::from(small.size[side] * bitmap.unit[side]));
    let [size, unit] = [bitmap.size, bitmap.unit].map(|[across, down]| format!("{across}x{down}"));
    DisplayPanel::Shown {
        picture: format!("data:image/png;base64,{}", STANDARD.encode(png)),
        shape: width / height,
        used: DisplaySettings { base: format!("{:#010x}", bitmap.base), size, unit },
    }
}
