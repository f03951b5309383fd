//! Symbolic execution of straight-line code, to tell how one value depends on another. Values are
//! followed through the stack, where unoptimised C keeps every variable.

use rustc_hash::FxHashMap;
use simsoc_isa::{Op, Operand, Timing};

use crate::code::{FP, Instruction, SP, registers_in};

/// The result of a node, plus a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Value {
    node: usize,
    offset: u32,
}

const ZERO: Value = Value { node: 0, offset: 0 };

/// A node of the data-flow graph. Each refers only to earlier ones.
/// The first 32 are what the registers held at the start.
#[derive(Clone, Copy)]
enum Node {
    /// Zero, in a node of its own so that the uses of each constant can be traced.
    Constant,
    Unknown,
    Loaded(Value),
    Computed(Op, [Value; 2]),
}

/// How one value depends on another. Later kinds are further from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Derived {
    Copy,
    /// With some bits set, cleared or picked out.
    Bits,
    /// The result of comparing it.
    Order,
    Arithmetic,
    /// Loaded through it, as a pointer.
    Loaded,
}

/// A question about a word, on whose answer a branch depends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Test {
    Equal(u32),
    Less(i32),
    LessUnsigned(u32),
    AnyBit(u32),
}

impl Test {
    pub fn holds(self, word: u32) -> bool {
        match self {
            Test::Equal(other) => word == other,
            Test::Less(bound) => (word as i32) < bound,
            Test::LessUnsigned(bound) => word < bound,
            Test::AnyBit(mask) => word & mask != 0,
        }
    }
}

pub(super) struct Values {
    nodes: Vec<Node>,
    registers: [Value; 32],
    /// The stack's words, and what loads from elsewhere have found.
    memory: FxHashMap<Value, Value>,
}

impl Default for Values {
    fn default() -> Self {
        let mut nodes = vec![Node::Unknown; 32];
        nodes[ZERO.node] = Node::Constant;
        let registers = std::array::from_fn(|node| Value { node, offset: 0 });
        Values { nodes, registers, memory: FxHashMap::default() }
    }
}

impl Value {
    fn plus(self, offset: u32) -> Value {
        Value { offset: self.offset.wrapping_add(offset), ..self }
    }

    pub fn is_on_stack(self) -> bool {
        [SP, FP].contains(&self.node)
    }

    /// Whether it comes from a register that the code has not set.
    pub fn is_given(self) -> bool {
        (1..32).contains(&self.node)
    }
}

impl Values {
    pub fn operand(&self, instruction: Instruction, operand: Operand) -> Value {
        self.registers[instruction.register(operand)]
    }

    /// The general registers that `instruction` reads, with zero for those that it lacks.
    pub fn inputs(&self, instruction: Instruction) -> [Value; 2] {
        [Operand::Rs, Operand::Rt].map(|operand| instruction.register(operand)).map(|register| {
            if instruction.reads() >> register & 1 != 0 { self.registers[register] } else { ZERO }
        })
    }

    /// Where a load, a store or an atomic goes.
    pub fn address(&self, access: Instruction) -> Value {
        // An index register is not followed: an offset that no other access has stands for it.
        let offset = access.immediate().unwrap_or(access.word);
        self.plain(self.operand(access, Operand::Base).plus(offset))
    }

    pub fn constant(&self, value: Value) -> Option<u32> {
        matches!(self.nodes[value.node], Node::Constant).then_some(value.offset)
    }

    /// `value`, in a form in which equal constants are equal.
    fn plain(&self, value: Value) -> Value {
        self.constant(value).map_or(value, |constant| ZERO.plus(constant))
    }

    fn add(&mut self, node: Node) -> Value {
        self.nodes.push(node);
        Value { node: self.nodes.len() - 1, offset: 0 }
    }

    pub fn execute(&mut self, instruction: Instruction) {
        let result = match instruction.op.timing() {
            Timing::Store => return self.store(instruction),
            Timing::Load => self.load(self.address(instruction)),
            Timing::Alu | Timing::Multiply => self.compute(instruction),
            _ => self.add(Node::Unknown),
        };
        for register in registers_in(instruction.writes() & 0xffff_fffe) {
            self.registers[register as usize] = result;
        }
    }

    /// A function or a system call that was not followed has returned.
    pub fn forget_results(&mut self) {
        for register in [2, 3] {
            self.registers[register] = self.add(Node::Unknown);
        }
    }

    fn store(&mut self, store: Instruction) {
        let address = self.address(store);
        if address.is_on_stack() {
            self.memory.insert(address, self.inputs(store)[1]);
        } else {
            self.memory.remove(&address);
        }
    }

    fn load(&mut self, address: Value) -> Value {
        self.memory.get(&address).copied().unwrap_or_else(|| {
            let value = self.add(Node::Loaded(address));
            self.memory.insert(address, value);
            value
        })
    }

    fn compute(&mut self, instruction: Instruction) -> Value {
        let [a, b] = self.inputs(instruction);
        let immediate = ZERO.plus(instruction.immediate().unwrap_or(0));
        let (op, b) = match instruction.op {
            Op::Lui | Op::Addi | Op::Addiu => (Op::Addu, immediate),
            Op::Slti => (Op::Slt, immediate),
            Op::Sltiu => (Op::Sltu, immediate),
            Op::Andi => (Op::And, immediate),
            Op::Ori => (Op::Or, immediate),
            Op::Xori => (Op::Xor, immediate),
            Op::Add => (Op::Addu, b),
            op => (op, b),
        };
        match (op, self.constant(a), self.constant(b)) {
            (Op::Addu | Op::Or, _, Some(_)) if a == ZERO && b.node == ZERO.node => {
                self.add(Node::Constant).plus(b.offset)
            }
            (Op::Addu | Op::Or, ..) if a == ZERO => b,
            (Op::Addu, _, Some(constant)) | (Op::Or, _, Some(constant @ 0)) => a.plus(constant),
            (Op::Addu, Some(constant), _) => b.plus(constant),
            (Op::Or, Some(high), Some(low)) => self.add(Node::Constant).plus(high | low),
            _ => self.add(Node::Computed(op, [a, b])),
        }
    }

    /// The furthest way in which any of `values` depends on `origin`.
    pub fn derivation(&self, values: &[Value], origin: Value) -> Option<Derived> {
        let of = |nodes: &[Option<Derived>], value: &Value| match value.node {
            0 => None,
            _ if *value == origin => Some(Derived::Copy),
            node if node == origin.node => Some(Derived::Arithmetic),
            node => nodes[node].map(|how| match value.offset {
                0 => how,
                _ => how.max(Derived::Arithmetic),
            }),
        };
        let mut nodes = Vec::new();
        for node in &self.nodes {
            nodes.push(match node {
                Node::Constant | Node::Unknown => None,
                Node::Loaded(address) => of(&nodes, address).and(Some(Derived::Loaded)),
                Node::Computed(op, [a, b]) => of(&nodes, a).max(of(&nodes, b)).map(|how| {
                    how.max(match op {
                        Op::And | Op::Or | Op::Nor | Op::Ins | Op::Ext => Derived::Bits,
                        Op::Slt | Op::Sltu => Derived::Order,
                        _ => Derived::Arithmetic,
                    })
                }),
            });
        }
        values.iter().filter_map(|value| of(&nodes, value)).max()
    }

    pub fn is_in_a_register(&self, origin: Value) -> bool {
        self.derivation(&self.registers, origin).is_some()
    }

    /// The address from which `value` was loaded, if it was.
    pub fn loaded_from(&self, value: Value) -> Option<Value> {
        match self.nodes[value.node] {
            Node::Loaded(address) if value.offset == 0 => Some(address),
            _ => None,
        }
    }

    /// Whether `value` was loaded from one of the first fields of what `pointer` points at.
    pub fn is_field_of(&self, value: Value, pointer: Value) -> bool {
        const FIELDS: u32 = 64;
        let pointer = self.plain(pointer);
        matches!(self.nodes[value.node], Node::Loaded(address) if address.node == pointer.node
            && address.offset.wrapping_sub(pointer.offset) < FIELDS)
    }

    /// What a branch with these `inputs` asks about `word`, if that can be told.
    pub fn test(&self, branch: Op, inputs: [Value; 2], word: Value) -> Option<Test> {
        let (mut op, [mut a, mut b]) = (branch, inputs);
        loop {
            let is_swapped = self.constant(b).is_none();
            let (tested, constant) =
                if is_swapped { (b, self.constant(a)?) } else { (a, b.offset) };
            if tested != word {
                // A comparison's result is often inverted or masked on its way to the branch.
                let Node::Computed(inner, inputs) = self.nodes[tested.node] else { return None };
                (op, [a, b]) = (inner, inputs);
                continue;
            }
            let bound = constant.wrapping_add(is_swapped.into());
            return Some(match op {
                Op::Beq | Op::Bne | Op::Beql | Op::Bnel | Op::Xor => Test::Equal(constant),
                Op::Blez | Op::Bgtz | Op::Blezl | Op::Bgtzl => Test::Less(1),
                Op::Bltz | Op::Bgez | Op::Bltzl | Op::Bgezl => Test::Less(0),
                Op::Slt => Test::Less(bound as i32),
                Op::Sltu => Test::LessUnsigned(bound),
                Op::And => Test::AnyBit(constant),
                _ => return None,
            });
        }
    }
}
