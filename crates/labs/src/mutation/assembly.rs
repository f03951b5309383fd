//! The mutants of assembly source: each instruction left out, swapped with the next, or changed in
//! its mnemonic or one operand.

use super::Mutant;

/// The mnemonics that each may be mistaken for: its opposite, its neighbour or a weaker kind.
const MISTAKES: &[(&str, &str)] = &[
    ("beq", "bne"),
    ("bne", "beq blt"),
    ("beqz", "bnez"),
    ("bnez", "beqz"),
    ("blt", "ble bge bltu"),
    ("ble", "blt bgt bleu"),
    ("bgt", "bge ble bgtu"),
    ("bge", "bgt blt bgeu"),
    ("bltu", "bleu bgeu blt"),
    ("bleu", "bltu bgtu ble"),
    ("bgtu", "bgeu bleu bgt"),
    ("bgeu", "bgtu bltu bge"),
    ("bltz", "blez bgez"),
    ("blez", "bltz bgtz"),
    ("bgtz", "bgez blez"),
    ("bgez", "bgtz bltz"),
    ("slt", "sle sltu"),
    ("sltu", "sleu slt"),
    ("slti", "sltiu"),
    ("sltiu", "slti"),
    ("movn", "movz"),
    ("movz", "movn"),
    ("add", "sub"),
    ("addu", "subu"),
    ("addi", "subi"),
    ("addiu", "subiu"),
    ("sub", "add"),
    ("subu", "addu"),
    ("mul", "addu"),
    ("div", "divu"),
    ("divu", "div"),
    ("mflo", "mfhi"),
    ("mfhi", "mflo"),
    ("and", "or"),
    ("andi", "ori"),
    ("or", "and"),
    ("ori", "andi"),
    ("xor", "or"),
    ("xori", "ori"),
    ("sll", "srl"),
    ("srl", "sll sra"),
    ("sra", "sll srl"),
    ("lw", "lbu"),
    ("sw", "sb"),
    ("lb", "lbu"),
    ("lbu", "lb"),
    ("lh", "lhu"),
    ("lhu", "lh"),
    ("ll", "lw"),
    ("sc", "sw"),
    ("tas", "lw"),
    ("xchg", "lw sw"),
    ("faa", "lw xchg"),
    ("coreid", "ncores"),
    ("ncores", "coreid"),
];

/// Of these, the first operand is read too.
const READ_ALL: [&str; 4] = ["sw", "sh", "sb", "sc"];

/// A line with an instruction, or with the use of a macro.
struct Statement<'a> {
    /// Its labels, which stay where they are.
    labels: &'a str,
    mnemonic: &'a str,
    operands: Vec<&'a str>,
}

impl<'a> Statement<'a> {
    fn parse(line: &'a str) -> Option<Statement<'a>> {
        let line = without_comment(line);
        let is_in_name = |c: char| c.is_alphanumeric() || "_.$".contains(c);
        let mut rest = line.trim_start();
        while let Some(after) = rest.trim_start_matches(is_in_name).strip_prefix(':') {
            rest = after.trim_start();
        }
        let (mnemonic, operands) =
            rest.split_at(rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()));
        let is_code =
            mnemonic.starts_with(char::is_alphabetic) && !operands.trim().starts_with('=');
        let operands = operands.split(',').map(str::trim).filter(|operand| !operand.is_empty());
        let labels = &line[..line.len() - rest.len()];
        is_code.then(|| Statement { labels, mnemonic, operands: operands.collect() })
    }

    fn text(&self) -> String {
        spelt(self.mnemonic, &self.operands)
    }

    fn variants(&self) -> Vec<String> {
        let mnemonic = self.mnemonic.to_ascii_lowercase();
        let others = MISTAKES.iter().filter(|(name, _)| *name == mnemonic);
        let others = others.flat_map(|(_, others)| others.split(' '));
        let mut variants: Vec<_> = others.map(|other| spelt(other, &self.operands)).collect();
        for (place, &operand) in self.operands.iter().enumerate() {
            let is_read = place > 0 || READ_ALL.contains(&&*mnemonic);
            let base = operand.find("($").filter(|&at| at > 0 && operand.ends_with(')'));
            let changed = match (number(operand), base) {
                (Some(number), _) => vec![(number - 1).to_string(), (number + 1).to_string()],
                (_, Some(at)) => match number(&operand[..at]) {
                    Some(offset) => vec![format!("{}{}", offset + 4, &operand[at..])],
                    None => vec![operand[..at].into()],
                },
                _ if is_read && operand.starts_with('$') && !["$0", "$zero"].contains(&operand) => {
                    vec!["$zero".into()]
                }
                // A constant, such as the mask `SLOTS - 1`.
                _ if place == 2 && !mnemonic.starts_with('b') && !operand.starts_with('$') => {
                    vec![format!("{operand} - 1"), format!("{operand} + 1")]
                }
                _ => Vec::new(),
            };
            for changed in &changed {
                let mut operands = self.operands.clone();
                operands[place] = changed;
                variants.push(spelt(self.mnemonic, &operands));
            }
        }
        variants
    }
}

fn spelt(mnemonic: &str, operands: &[&str]) -> String {
    let operands = operands.join(", ");
    let is_macro = operands.starts_with('(');
    format!("{mnemonic}{}{operands}", if is_macro || operands.is_empty() { "" } else { " " })
}

fn without_comment(line: &str) -> &str {
    let (mut quote, mut is_escaped) = (None, false);
    for (at, c) in line.char_indices() {
        match (c, quote) {
            _ if is_escaped => {}
            ('#', None) => return &line[..at],
            ('"' | '\'', None) => quote = Some(c),
            (_, Some(open)) if c == open => quote = None,
            _ => {}
        }
        is_escaped = c == '\\' && !is_escaped;
    }
    line
}

fn number(text: &str) -> Option<i64> {
    let parsed = match text.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16),
        None => text.parse(),
    };
    parsed.ok().filter(|number: &i64| number.unsigned_abs() <= u32::MAX.into())
}

pub fn mutants(lines: &[String]) -> Vec<Mutant> {
    let statements: Vec<_> = lines.iter().map(|line| Statement::parse(line)).collect();
    let mut mutants = Vec::new();
    for (line, statement) in statements.iter().enumerate() {
        let Some(statement) = statement else { continue };
        let (labels, text) = (statement.labels, statement.text());
        let mut add = |change, replacements| mutants.push(Mutant { line, replacements, change });
        add(format!("without `{text}`"), vec![labels.into()]);
        if let Some(Some(next)) = statements.get(line + 1)
            && next.labels.trim().is_empty()
            && next.text() != text
        {
            let swapped = vec![format!("{labels}{}", next.text()), text.clone()];
            add(format!("`{text}` after `{}`", next.text()), swapped);
        }
        for variant in statement.variants() {
            add(format!("`{variant}` for `{text}`"), vec![format!("{labels}{variant}")]);
        }
    }
    mutants
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_instructions_change_and_labels_stay() {
        let source = ["N = 3", "x: .word 1", "a: b: li $t0, '#' # sync", "sw $t0, x($t1)", "c:"];
        let mutants = mutants(&source.map(String::from));
        let found: Vec<_> = mutants.iter().map(|m| (m.line, m.replacements.join("; "))).collect();
        let expected = [
            (2, "a: b: "),
            (2, "a: b: sw $t0, x($t1); li $t0, '#'"),
            (3, ""),
            (3, "sb $t0, x($t1)"),
            (3, "sw $zero, x($t1)"),
            (3, "sw $t0, x"),
        ];
        assert_eq!(found, expected.map(|(line, text)| (line, text.to_owned())));
    }
}
