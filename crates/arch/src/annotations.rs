//! Evaluating annotations: assertions, and which of the others observers must hear of.

use std::ops::Range;

use simsoc_asm::{Annotation, AnnotationKind, AnnotationOperand, Comparand, Comparison};
use simsoc_base::stop::FaultKind;
use simsoc_isa::register_name;

use crate::cpu::Cpu;

/// The indices of the annotations on the instruction at `pc`.
pub fn at(annotations: &[Annotation], pc: u32) -> Range<usize> {
    annotations.partition_point(|annotation| annotation.addr < pc)
        ..annotations.partition_point(|annotation| annotation.addr <= pc)
}

/// The value of the register that `annotation` names, or 0.
#[inline]
pub fn value(annotation: &Annotation, cpu: &Cpu) -> u32 {
    match annotation.operand {
        AnnotationOperand::Register(register) => cpu.get(register),
        AnnotationOperand::Name { .. } => 0,
    }
}

/// Whether `annotation` is an assertion that does not hold.
#[inline]
pub fn fails(annotation: &Annotation, cpu: &Cpu) -> bool {
    let AnnotationKind::Assert(comparison, other) = annotation.kind else { return false };
    let other = match other {
        Comparand::Register(register) => cpu.get(register),
        Comparand::Constant(constant) => constant,
    };
    let order = (value(annotation, cpu) as i32).cmp(&(other as i32));
    !match comparison {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessOrEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterOrEqual => order.is_ge(),
    }
}

/// The fault that annotation `index` raises, if it is an assertion that does not hold.
pub fn failure(annotations: &[Annotation], index: usize, cpu: &Cpu) -> Option<FaultKind> {
    let annotation = &annotations[index];
    let (AnnotationKind::Assert(comparison, other), &AnnotationOperand::Register(register)) =
        (annotation.kind, &annotation.operand)
    else {
        return None;
    };
    fails(annotation, cpu).then(|| {
        let relation = match comparison {
            Comparison::Equal => "equal",
            Comparison::NotEqual => "differ from",
            Comparison::Less => "be less than",
            Comparison::LessOrEqual => "be at most",
            Comparison::Greater => "be more than",
            Comparison::GreaterOrEqual => "be at least",
        };
        let demand = match other {
            Comparand::Constant(constant) => format!("{relation} {}", constant as i32),
            Comparand::Register(other) => {
                format!("{relation} {}, which is {}", register_name(other), cpu.get(other) as i32)
            }
        };
        let (value, annotation) = (cpu.get(register) as i32, index as u32);
        FaultKind::Assertion { register, value, demand: demand.into(), annotation }
    })
}

/// A core's latest annotation, if it was a request or an arrival. A spin loop may pass one on
/// every turn, and sends no event for the repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LastAnnotation(Option<(usize, u32)>);

impl LastAnnotation {
    /// Whether observers must hear of `annotations[index]`. Assertions are the machine's own business.
    #[inline]
    pub fn is_news(self, annotations: &[Annotation], index: usize, cpu: &Cpu) -> bool {
        let annotation = &annotations[index];
        !matches!(annotation.kind, AnnotationKind::Assert(..))
            && self.0 != Some((index, value(annotation, cpu)))
    }

    pub fn after(annotations: &[Annotation], index: usize, cpu: &Cpu) -> LastAnnotation {
        let annotation = &annotations[index];
        let waits =
            matches!(annotation.kind, AnnotationKind::LockRequest | AnnotationKind::BarrierArrive);
        LastAnnotation(waits.then(|| (index, value(annotation, cpu))))
    }
}
