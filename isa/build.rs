//! Turns `instructions.toml` into Rust: the `Op` enum, its table and the decoder.

use std::collections::BTreeMap;
use std::{env, fs, path::Path};

use serde::Deserialize;

#[allow(dead_code)]
#[path = "src/operand.rs"]
mod operand;
use operand::Operand;

/// What a row's `is` may list.
const ATTRIBUTES: [(&str, &str); 5] = [
    ("trap", "Whether it raises an exception if its comparison holds."),
    ("branch_likely", "Whether it is a branch that skips its delay slot when not taken."),
    ("conditional_move", "Whether it is a move that may leave its destination unchanged."),
    ("system", "Whether it needs coprocessor 0 or the operating system."),
    ("upper_immediate", "Whether its immediate is the upper half of a word."),
];

#[derive(Deserialize)]
struct Table {
    group: Vec<Group>,
}

#[derive(Deserialize)]
struct Group {
    title: String,
    instructions: Vec<Row>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    name: String,
    operands: String,
    encoding: String,
    timing: String,
    reads: String,
    writes: String,
    access: Option<String>,
    #[serde(default)]
    is: String,
    meaning: String,
}

impl Row {
    fn variant(&self) -> String {
        self.name.split('.').map(|part| part[..1].to_uppercase() + &part[1..]).collect()
    }

    fn operand(&self, name: &str) -> Operand {
        Operand::named(name).unwrap_or_else(|| panic!("{}: unknown operand {name}", self.name))
    }

    /// Each operand, and whether it may be left out.
    fn operands(&self) -> Vec<(Operand, bool)> {
        let words = self.operands.split([',', ' ', '(', ')']).filter(|word| !word.is_empty());
        words
            .map(|word| (self.operand(word.trim_matches(['[', ']'])), word.contains('[')))
            .collect()
    }

    fn bits(&self) -> u32 {
        let field = |text: &str| {
            let (name, value) = text.split_once("=0x")?;
            let shifts = [("op", 26), ("rs", 21), ("rt", 16), ("rd", 11), ("sa", 6), ("fn", 0)];
            let (_, shift) = shifts.into_iter().find(|(field, _)| *field == name)?;
            Some(u32::from_str_radix(value, 16).ok()? << shift)
        };
        let fields = self.encoding.split(' ');
        fields.map(|f| field(f).unwrap_or_else(|| panic!("{}: bad field {f}", self.name))).sum()
    }

    fn mask(&self) -> u32 {
        self.operands().iter().fold(!0, |mask, (operand, _)| mask & !operand.mask())
    }

    /// A `Uses` expression for a `reads` or `writes` list.
    fn uses(&self, list: &str) -> String {
        let (mut fixed, mut operands) = (String::from("0"), Vec::new());
        for name in list.split_whitespace() {
            if let Some(register) = operand::REGISTER_NAMES.iter().position(|r| *r == name) {
                fixed += &format!(" | 1 << {register}");
            } else if ["hi", "lo", "fcsr"].contains(&name) {
                fixed += &format!(" | 1 << {}", name.to_uppercase());
            } else {
                let operand = self.operand(name);
                let listed = self.operands().iter().any(|(other, _)| *other == operand);
                assert!(listed, "{}: {name} is not one of its operands", self.name);
                operands.push(operand);
            }
        }
        format!("Uses {{ fixed: {}, operands: &{operands:?} }}", fixed.trim_start_matches("0 | "))
    }

    fn info(&self, group: &str) -> String {
        let (operands, optional): (Vec<_>, Vec<_>) = self.operands().into_iter().unzip();
        format!(
            "Info {{ name: {:?}, group: {group:?}, syntax: {:?}, meaning: {:?}, bits: {:#x}, \
             mask: {:#x}, timing: Timing::{}, operands: &{operands:?}, optional: &{optional:?}, \
             reads: {}, writes: {} }},\n",
            self.name,
            self.operands,
            self.meaning,
            self.bits(),
            self.mask(),
            self.timing,
            self.uses(&self.reads),
            self.uses(&self.writes),
        )
    }
}

/// A `match` on the opcode and, where an instruction has one, the function field.
fn decoder(rows: &[&Row]) -> String {
    let mut tests: BTreeMap<u32, BTreeMap<Option<u32>, String>> = BTreeMap::new();
    for row in rows {
        let (bits, mask) = (row.bits(), row.mask());
        let function = (mask & 63 == 63).then_some(bits & 63);
        *tests.entry(bits >> 26).or_default().entry(function).or_default() += &format!(
            "if word & {mask:#x} == {bits:#x} {{ return Some(Op::{}); }}\n",
            row.variant()
        );
    }
    let mut code = String::from("#[allow(clippy::all)]\n");
    code += "fn match_bits(word: u32) -> Option<Op> { match word >> 26 {\n";
    for (opcode, mut by_function) in tests {
        code += &format!("{opcode} => {{ {}", by_function.remove(&None).unwrap_or_default());
        code += "match word & 63 {\n";
        for (function, test) in by_function {
            code += &format!("{} => {{ {test} }}\n", function.unwrap_or_default());
        }
        code += "_ => {} } }\n";
    }
    code + "_ => {} } None }\n"
}

/// `Op::access` and a method for each attribute. As matches, they compile to a few comparisons.
fn properties(rows: &[&Row]) -> String {
    let mut code = String::from("/// How it uses data memory, if it does.\n");
    code += "#[inline(always)] pub fn access(self) -> Option<MemoryAccess> { let (kind, size) = match self {";
    for row in rows {
        let access = row.access.as_ref().and_then(|access| access.split_once(' '));
        let needs_one = ["Load", "Store", "Atomic"].contains(&row.timing.as_str());
        assert_eq!(access.is_some(), needs_one, "{}: its access and timing disagree", row.name);
        if let Some((kind, size)) = access {
            code += &format!("Op::{} => (AccessKind::{kind}, AccessSize::{size}),", row.variant());
        }
        for word in row.is.split_whitespace() {
            let is_known = ATTRIBUTES.iter().any(|(name, _)| *name == word);
            assert!(is_known, "{}: unknown attribute {word}", row.name);
        }
    }
    code += "_ => return None }; Some(MemoryAccess { kind, size }) }\n";
    for (name, doc) in ATTRIBUTES {
        let members = rows.iter().filter(|row| row.is.split_whitespace().any(|word| word == name));
        let ops: String = members.map(|row| format!("| Op::{}", row.variant())).collect();
        code += &format!("/// {doc}\n#[inline] pub fn is_{name}(self) -> bool {{\n");
        code += &format!("matches!(self, {ops}) }}\n");
    }
    code
}

fn check_no_overlap(rows: &[&Row]) {
    let patterns: Vec<_> = rows.iter().map(|row| (&row.name, row.bits(), row.mask())).collect();
    for (index, (name, bits, mask)) in patterns.iter().enumerate() {
        assert!(bits & !mask == 0, "{name}: a fixed field overlaps an operand");
        for (other, other_bits, other_mask) in &patterns[..index] {
            let distinct = (bits ^ other_bits) & mask & other_mask != 0;
            assert!(distinct, "{name} and {other} share an encoding");
        }
    }
}

fn main() {
    println!("cargo::rerun-if-changed=instructions.toml");
    let text = fs::read_to_string("instructions.toml").expect("the instruction table");
    let table: Table = toml::from_str(&text).unwrap_or_else(|error| panic!("{error}"));
    let rows: Vec<&Row> = table.group.iter().flat_map(|group| &group.instructions).collect();
    check_no_overlap(&rows);

    let (mut variants, mut all, mut infos, mut names) =
        <(String, String, String, String)>::default();
    for group in &table.group {
        for row in &group.instructions {
            let variant = row.variant();
            variants +=
                &format!("/// `{} {}`: {}\n{variant},\n", row.name, row.operands, row.meaning);
            all += &format!("Op::{variant},");
            names += &format!("{:?} => Some(Op::{variant}),\n", row.name);
            infos += &row.info(&group.title);
        }
    }
    let (count, properties) = (rows.len(), properties(&rows));
    let code = format!(
        "/// A machine instruction, without its operands.
        #[repr(u8)] #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Op {{ {variants} }}
        impl Op {{
            /// Every instruction, in the order of its discriminant.
            pub const ALL: [Op; {count}] = [{all}];
            /// The instruction with this lower-case mnemonic.
            pub fn named(name: &str) -> Option<Op> {{ match name {{ {names} _ => None }} }}
            {properties}
        }}
        static TABLE: [Info; {count}] = {{ use Operand::*; [{infos}] }};
        {}",
        decoder(&rows)
    );
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&out).join("table.rs"), code).expect("a writable OUT_DIR");
}
