//! A protocol's state diagram, as SVG and as Graphviz source, and message sequence charts.

mod chart;
mod dot;
mod markup;
mod messages;
mod svg;

use std::cmp::Reverse;

pub use chart::Chart;
use simsoc_sim::coherence::{State, Trigger};
use simsoc_sim::protocol::{Protocol, Way, trigger_name};

pub struct Diagram<'a> {
    name: &'a str,
    description: &'a str,
    /// For a node's own events, and for those that come from others.
    headings: [&'static str; 2],
    /// From top to bottom.
    states: Vec<Shape<'a>>,
    arrows: Vec<Arrow>,
}

/// A state as it is drawn.
struct Shape<'a> {
    state: State,
    name: String,
    description: &'a str,
    rights: Rights,
    is_transient: bool,
}

/// What a state lets its cache do. It gives the colour, which is thus the same in every protocol.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rights {
    Invalid,
    Shared,
    Exclusive,
    Owned,
    Modified,
    /// A state of the home, or one that waits for its data.
    Other,
}

impl Rights {
    fn of(is_dirty: bool, writes_hit: bool) -> Rights {
        match (is_dirty, writes_hit) {
            (true, true) => Rights::Modified,
            (true, false) => Rights::Owned,
            (false, true) => Rights::Exclusive,
            (false, false) => Rights::Shared,
        }
    }
}

struct Arrow {
    from: State,
    /// None at the home, whose transitions are not counted.
    trigger: Option<Trigger>,
    /// Whether the event comes from another node.
    is_snoop: bool,
    to: State,
    /// The event with its condition, such as `PrRd (shared)`.
    cause: String,
    /// The actions taken, if any.
    effect: String,
    count: Option<u64>,
}

impl<'a> Diagram<'a> {
    /// The more a state allows, the higher it stands.
    pub fn new(protocol: &'a Protocol) -> Self {
        if let Some(protocol) = protocol.messages() {
            return Diagram::of_messages(protocol);
        }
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
        let shape = |state| Shape {
            state,
            name: protocol.state_name(state).into(),
            description: protocol.state_description(state),
            rights: match protocol.rules().of(state) {
                _ if state == State::INVALID => Rights::Invalid,
                rules => Rights::of(rules.write_back, rules.write.first.is_none()),
            },
            is_transient: false,
        };
        Diagram {
            name: protocol.name(),
            description: protocol.description(),
            headings: ["THIS CORE: EVENT / ISSUES", "SNOOPED: EVENT / ANSWER"],
            states: states.into_iter().map(shape).collect(),
            arrows,
        }
    }

    /// Labels each arrow with `count(from, trigger, to)`, and fades those that were never taken.
    pub fn with_counts(mut self, count: impl Fn(State, Trigger, State) -> u64) -> Self {
        for arrow in &mut self.arrows {
            arrow.count = arrow.trigger.map(|trigger| count(arrow.from, trigger, arrow.to));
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
        trigger: Some(trigger),
        is_snoop: matches!(trigger, Trigger::Snoop(_)),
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
