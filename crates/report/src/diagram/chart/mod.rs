//! A message sequence chart, as text and as SVG. Time runs down one lifeline for each node.

mod svg;
mod text;

use simsoc_network::check::{Happening, Move, Sent, Step, System};
use simsoc_network::protocol::{Event, MessageProtocol, Node};

pub struct Chart<'a> {
    protocol: &'a MessageProtocol,
    /// From left to right. The home stands second, so that most arrows are short.
    nodes: Vec<Node>,
    steps: &'a [Step],
    rows: Vec<Row<'a>>,
}

/// One thing that happens at one node. A step has one for each entry that it runs.
struct Row<'a> {
    /// Counted from 1.
    step: usize,
    node: Node,
    /// In the first row of a step.
    taken: Option<Move>,
    /// The state that an entry has led to.
    state: Option<&'a str>,
    sent: Vec<Sent>,
    note: String,
}

impl<'a> Chart<'a> {
    /// `steps` are those of a new [`System`] with this many `caches`.
    pub fn new(protocol: &'a MessageProtocol, caches: usize, steps: &'a [Step]) -> Self {
        let mut nodes: Vec<Node> = System::new(caches).caches().collect();
        nodes.insert(1, Node::Home);
        let mut rows: Vec<Row> = Vec::new();
        for (number, step) in (1..).zip(steps) {
            let (node, mut taken, mut sent) = (step.taken.node(), Some(step.taken), Vec::new());
            let mut row = |state, sent, note| Row {
                step: number,
                node,
                taken: taken.take(),
                state,
                sent,
                note,
            };
            let first = rows.len();
            for happening in &step.happenings {
                match *happening {
                    Happening::Sent(message) => sent.push(message),
                    Happening::Stalled => rows.push(row(None, Vec::new(), "stalls".into())),
                    Happening::Ran(ran) => {
                        let retried = (rows.len() > first).then(|| protocol.event_name(ran.event));
                        let sends = sent
                            .iter()
                            .map(|it| format!("{} to {}", label(protocol, it), it.message.to));
                        let sends = sends.collect::<Vec<_>>().join(", ");
                        let parts = [
                            retried.map(|event| format!("retries {event}")),
                            (!sends.is_empty()).then(|| format!("sends {sends}")),
                        ];
                        let note = parts.into_iter().flatten().collect::<Vec<_>>().join("; ");
                        let state = Some(&*protocol.row(node.side(), ran.to).name);
                        rows.push(row(state, std::mem::take(&mut sent), note));
                    }
                    Happening::Performed(event, value) => {
                        // The hit that ends a miss needs no row, unless it changes the state.
                        if let [.., before, hit] = &rows[first..]
                            && before.state == hit.state
                        {
                            rows.pop();
                        }
                        let verb = if event == Event::Read { "reads" } else { "writes" };
                        let value = value.map_or("nothing".into(), |value| value.to_string());
                        if let Some(Row { note, .. }) = rows.last_mut() {
                            *note += &format!(
                                "{}{verb} {value}",
                                if note.is_empty() { "" } else { "; " }
                            );
                        }
                    }
                }
            }
            if rows.len() == first {
                rows.push(row(None, sent, "cannot be handled".into()));
            }
        }
        Chart { protocol, nodes, steps, rows }
    }

    fn column(&self, node: Node) -> usize {
        self.nodes.iter().position(|&other| other == node).unwrap_or(0)
    }

    /// Of what stands between two lifelines.
    fn longest_label(&self) -> usize {
        let labels =
            self.rows.iter().flat_map(|row| &row.sent).map(|it| label(self.protocol, it).len());
        labels.fold(self.longest_word(), usize::max)
    }

    /// Of what stands on a lifeline.
    fn longest_word(&self) -> usize {
        let first = self.nodes.iter().map(|node| &*self.protocol.row(node.side(), 0).name);
        let states = self.rows.iter().filter_map(|row| row.state).chain(first);
        states.map(str::len).fold("Recall".len(), usize::max)
    }
}

/// A message with its value and count, such as `Data=1 acks=2`. Names need no escaping.
fn label(protocol: &MessageProtocol, Sent { message, value, .. }: &Sent) -> String {
    let kind = protocol.message(message.kind);
    let value = kind.has_data.then(|| value.map_or("=?".into(), |value| format!("={value}")));
    let acks = (message.acks > 0).then(|| format!(" acks={}", message.acks));
    [Some(kind.name.clone()), value, acks].into_iter().flatten().collect()
}
