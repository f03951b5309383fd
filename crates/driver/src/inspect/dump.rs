//! Memory images, for a processor that is built in Verilog or Logisim.

use std::str::FromStr;

use simsoc_asm::Endian;

use super::Words;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DumpFormat {
    Hex,
    HexBytes,
    Bits,
    Logisim,
    Binary,
}

impl FromStr for DumpFormat {
    type Err = String;

    fn from_str(name: &str) -> Result<DumpFormat, String> {
        // `HexText` and `BinaryText` are MARS's names.
        match name.to_lowercase().as_str() {
            "hex" | "hextext" => Ok(DumpFormat::Hex),
            "hex-bytes" => Ok(DumpFormat::HexBytes),
            "bits" | "binarytext" => Ok(DumpFormat::Bits),
            "logisim" => Ok(DumpFormat::Logisim),
            "binary" => Ok(DumpFormat::Binary),
            _ => Err(format!(
                "`{name}` is no format; there are hex, hex-bytes, bits, logisim and binary"
            )),
        }
    }
}

impl DumpFormat {
    /// Where there is no memory, the file has zeros.
    pub fn write(self, memory: &Words, endian: Endian) -> Vec<u8> {
        let words = memory.words.iter().map(|word| word.unwrap_or(0));
        let bytes = words.clone().flat_map(|word| endian.bytes(word));
        let hex = words.clone().map(|word| format!("{word:08x}\n"));
        let text: String = match self {
            DumpFormat::Hex => hex.collect(),
            DumpFormat::HexBytes => bytes.map(|byte| format!("{byte:02x}\n")).collect(),
            DumpFormat::Bits => words.map(|word| format!("{word:032b}\n")).collect(),
            DumpFormat::Logisim => std::iter::once("v2.0 raw\n".into()).chain(hex).collect(),
            DumpFormat::Binary => return bytes.collect(),
        };
        text.into()
    }
}
