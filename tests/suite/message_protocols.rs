//! Message-level protocols: their tables, their check and their export.
