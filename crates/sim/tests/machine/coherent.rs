//! The bundled protocols but `none`. The end-to-end tests use this list too, and keep it whole.

pub const COHERENT: [&str; 10] = [
    "wti",
    "msi",
    "msi-upgrade",
    "mesi",
    "mosi",
    "moesi",
    "mesif",
    "dragon",
    "firefly",
    "directory",
];

/// Those whose messages take time, on a tiled machine.
#[allow(dead_code)]
pub const MESSAGE_LEVEL: [&str; 2] = ["dir-msi", "dir-mesi"];

/// Those that can run memory transactions.
#[allow(dead_code)]
pub const TRANSACTIONAL: [&str; 9] =
    ["msi", "msi-upgrade", "mesi", "mosi", "moesi", "mesif", "directory", "dir-msi", "dir-mesi"];
