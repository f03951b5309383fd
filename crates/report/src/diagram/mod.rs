//! A protocol's state diagram, as SVG and as Graphviz source.

mod dot;
mod svg;

use std::cmp::Reverse;

use simsoc_sim::coherence::{State, Trigger};
use simsoc_sim::protocol::{Protocol, Way, trigger_name};

pub struct Diagram<'a> {
    protocol: &'a Protocol,
    /// From top to bottom: the more a state allows, the higher it stands.
    states: Vec<State>,
    arrows: Vec<Arrow>,
}

struct Arrow {
    from: State,
    trigger: Trigger,
    to: State,
    /// The event with its condition, such as `PrRd (shared)`.
    cause: String,
    /// The actions taken, if any.
    effect: String,
    count: Option<u64>,
}

impl<'a> Diagram<'a> {
    pub fn new(protocol: &'a Protocol) -> Self {
        let mut states: Vec<State> = protocol.states().collect();
        states.sort_by_key(|&state| {
            let rules = protocol.rules().of(state);
            Reverse((rules.write.first.is_none(), rules.write_back, state))
        });
        let mut arrows = Vec::new();
        for &from in &states {
            for &trigger in protocol.triggers() {
                let ways = protocol.entry(from, trigger).map(|entry| entry.ways());
                arrows.extend(arrows_of(from, trigger, &ways.unwrap_or_default()));
            }
        }
        Diagram { protocol, states, arrows }
    }

    /// Labels each arrow with `count(from, trigger, to)`, and fades those that were never taken.
    pub fn with_counts(mut self, count: impl Fn(State, Trigger, State) -> u64) -> Self {
        for arrow in &mut self.arrows {
            arrow.count = Some(count(arrow.from, arrow.trigger, arrow.to));
        }
        self
    }

    /// One `<svg>` element, for a file of its own or for a page. Text is drawn in `currentColor`
    /// and the background has the class `paper`, so that a page's style can recolour both.
    pub fn svg(&self) -> String {
        svg::draw(self)
    }

    pub fn dot(&self) -> String {
        dot::write(self)
    }
}

/// One arrow for each next state, so that a count belongs to exactly one.
fn arrows_of(from: State, trigger: Trigger, ways: &[Way]) -> Vec<Arrow> {
    let arrow = |to, condition: &str, effect| Arrow {
        from,
        trigger,
        to,
        cause: format!("{}{condition}", trigger_name(trigger)),
        effect,
        count: None,
    };
    if let [shared, alone] = ways
        && shared.next == alone.next
    {
        let (if_shared, if_alone) = (shared.actions.join(", "), alone.actions.join(", "));
        return vec![arrow(alone.next, "", format!("{if_shared} if shared, else {if_alone}"))];
    }
    let condition = |way: &Way| match way.shared {
        Some(true) => " (shared)",
        Some(false) => " (alone)",
        None => "",
    };
    ways.iter().map(|way| arrow(way.next, condition(way), way.actions.join(", "))).collect()
}

impl Arrow {
    fn is_snoop(&self) -> bool {
        matches!(self.trigger, Trigger::Snoop(_))
    }

    /// What follows the cause in a label: ` / BusRd`, then the count.
    fn rest_of_label(&self) -> String {
        let effect = (!self.effect.is_empty()).then(|| format!(" / {}", self.effect));
        let count = self.count.map(|count| format!(" \u{d7}{}", crate::grouped(count)));
        effect.into_iter().chain(count).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TABLE: &str = r#"
        name = '</title>"\'
        [state.I]
        PrRd = "BusRd -> V"
        PrWr = "BusWr -> I"
        [state.V]
        description = "<script>&"
        PrRd = "-> V"
        PrWr = "BusWr -> shared ? (BusUpgr -> V) : V"
        Evict = "-> I"
        BusRd = "-> V"
        BusWr = "-> I"
        BusUpgr = "impossible"
    "#;

    #[test]
    fn each_transition_is_drawn_once_with_its_count() {
        let protocol = Protocol::parse("p", TABLE).unwrap();
        let count =
            |from, trigger, _| if (from, trigger) == (State(0), Trigger::Read) { 1234 } else { 0 };
        let svg = Diagram::new(&protocol).with_counts(count).svg();
        assert_eq!(svg.matches("class=\"transition\"").count(), 7);
        assert_eq!(svg.matches("\u{d7}0<").count(), 6);
        assert!(svg.contains("PrRd</tspan> / BusRd \u{d7}1,234<"), "{svg}");
        assert!(svg.contains("BusWr, BusUpgr if shared, else BusWr"));
    }

    #[test]
    fn names_and_descriptions_stay_text() {
        let protocol = Protocol::parse("p", TABLE).unwrap();
        let diagram = Diagram::new(&protocol);
        assert!(diagram.svg().contains("&lt;script&gt;&amp;"));
        assert_eq!(diagram.svg().matches("</title>").count(), 1);
        assert!(diagram.dot().contains(r#"tooltip="<script>&amp;""#));
        assert!(diagram.dot().starts_with(r#"digraph "</title>\"\\" {"#));
    }
}
