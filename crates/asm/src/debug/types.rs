//! The types of C and C++, as far as they name the parts of an object.

use rustc_hash::FxHashMap;

use super::Variable;

/// Types inside one another. A damaged file may have a type that holds itself.
const DEEPEST: usize = 32;
const MOST_POINTERS: usize = 4096;

/// The offset of its entry in `.debug_info`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct TypeId(pub(super) usize);

#[derive(Default)]
pub(super) struct Types(pub FxHashMap<TypeId, Type>);

pub(super) struct Type {
    pub name: String,
    pub size: Option<u32>,
    pub shape: Shape,
}

pub(super) enum Shape {
    Scalar,
    Pointer(TypeId),
    /// A `typedef`, or a qualifier such as `const`.
    Alias(TypeId),
    Atomic(TypeId),
    /// The length of each dimension, or 0 if that is not fixed.
    Array(TypeId, Vec<u32>),
    /// The members, with their offsets. A base class is one with no name.
    Record(Vec<Variable>),
}

/// How far into an object a name goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// To the smallest part that holds all of the word.
    Word,
    Byte,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Part {
    /// What follows the object's name, such as `[3].lock` or `+8`.
    pub path: String,
    pub is_atomic: bool,
}

impl Types {
    pub fn size_of(&self, mut id: TypeId) -> u32 {
        let mut count = 1u32;
        for _ in 0..DEEPEST {
            match self.0.get(&id) {
                Some(&Type { size: Some(size), .. }) => return count.saturating_mul(size),
                Some(Type { shape: Shape::Pointer(_), .. }) => return count.saturating_mul(4),
                Some(Type { shape: Shape::Alias(inner) | Shape::Atomic(inner), .. }) => id = *inner,
                Some(Type { shape: Shape::Array(element, lengths), .. }) => {
                    (id, count) =
                        (*element, lengths.iter().fold(count, |all, &n| all.saturating_mul(n)));
                }
                _ => break,
            }
        }
        0
    }

    pub fn part_at(&self, mut id: TypeId, mut offset: u32, depth: Depth) -> Part {
        let mut part = Part::default();
        for _ in 0..DEEPEST {
            let Some(Type { name, shape, .. }) = self.0.get(&id) else { break };
            part.is_atomic |= name.starts_with("atomic<") || name == "atomic_flag";
            if is_opaque(name) {
                return part;
            }
            match shape {
                Shape::Scalar | Shape::Pointer(_) => {
                    // A report does not tell the halves of a double apart.
                    offset = 0;
                    break;
                }
                Shape::Alias(inner) => id = *inner,
                Shape::Atomic(inner) => (id, part.is_atomic) = (*inner, true),
                Shape::Array(element, lengths) => {
                    let size = self.size_of(*element).max(1);
                    for inner in 1..=lengths.len() {
                        let stride = lengths[inner..]
                            .iter()
                            .fold(size, |all, &n| all.saturating_mul(n.max(1)));
                        let (first, last) = (offset / stride, offset.saturating_add(3) / stride);
                        if depth == Depth::Word && first != last {
                            let last = last.min(lengths[inner - 1].wrapping_sub(1));
                            part.path += &format!("[{first}..{last}]");
                            return part;
                        }
                        part.path += &format!("[{first}]");
                        offset %= stride;
                    }
                    id = *element;
                }
                Shape::Record(members) => {
                    let covers = |member: &&Variable| {
                        let size = self.size_of(member.of_type);
                        // An empty base class shares its address, and an array at the end has no size.
                        let is_empty = member.name.is_empty() && size == 1;
                        member.addr <= offset
                            && !is_empty
                            && (size == 0 || offset - member.addr < size)
                    };
                    let Some(member) = members.iter().find(covers) else { break };
                    match member.name.as_str() {
                        "" | "_M_elems" => {}
                        name if is_reserved(name) => return part,
                        name => part.path += &format!(".{name}"),
                    }
                    (id, offset) = (member.of_type, offset - member.addr);
                }
            }
        }
        if offset > 0 {
            part.path += &format!("+{offset}");
        }
        part
    }

    /// Adds the pointers in `object` to `found`, each with the type that it points at.
    pub fn pointers_in(&self, object: Variable, depth: usize, found: &mut Vec<Variable>) {
        let Some(Type { name, shape, .. }) = self.0.get(&object.of_type) else { return };
        if depth > 12 || found.len() >= MOST_POINTERS || is_opaque(name) {
            return;
        }
        match shape {
            Shape::Pointer(target) => found.push(Variable { of_type: *target, ..object }),
            Shape::Alias(inner) | Shape::Atomic(inner) => {
                self.pointers_in(Variable { of_type: *inner, ..object }, depth + 1, found);
            }
            // Few members a level keep a damaged file from taking for ever.
            Shape::Record(members) => {
                for member in members.iter().take(if depth < 3 { 64 } else { 3 }) {
                    let name = match member.name.as_str() {
                        // These lead to the elements of a `std::vector`.
                        "" | "_M_impl" | "_M_start" => object.name.clone(),
                        name if is_reserved(name) => continue,
                        name => format!("{}.{name}", object.name),
                    };
                    let addr = object.addr.wrapping_add(member.addr);
                    self.pointers_in(Variable { name, addr, ..*member }, depth + 1, found);
                }
            }
            Shape::Scalar | Shape::Array(..) => {}
        }
    }
}

/// A type whose insides are the library's business.
fn is_opaque(name: &str) -> bool {
    name.ends_with("_t")
        && ["pthread_", "sem_", "omp_", "mtx_", "cnd_"].iter().any(|start| name.starts_with(start))
}

fn is_reserved(member: &str) -> bool {
    member.starts_with("__") || member.starts_with("_M_")
}
