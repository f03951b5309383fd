//! A message sequence chart for a terminal.

use std::cmp::Ordering;

use simsoc_network::check::{Move, Sent};
use simsoc_network::protocol::Node;

use super::{Chart, Row, label};

impl Chart<'_> {
    /// A message is drawn where it arrives, with the step that sent it.
    pub fn text(&self) -> String {
        let width = self.longest_label() + 8;
        let x = |node| 6 + width * self.column(node);
        // The last node needs room for a message only if it sends one to itself.
        let to_itself =
            self.rows.iter().flat_map(|row| &row.sent).any(|it| it.message.from == it.message.to);
        let room = if to_itself { width } else { self.longest_word() + 2 };
        let notes_at = x(self.nodes[self.nodes.len() - 1]) + room;
        let line = |step: &str, marks: &[(usize, String)], note: &str| {
            let mut line = vec![b' '; notes_at];
            self.nodes.iter().for_each(|&node| line[x(node)] = b'|');
            for (at, mark) in marks.iter().map(|(at, mark)| (*at, &**mark)).chain([(0, step)]) {
                line[at..at + mark.len()].copy_from_slice(mark.as_bytes());
            }
            format!("{}{note}", String::from_utf8_lossy(&line)).trim_end().to_owned() + "\n"
        };
        let heads = |name: &dyn Fn(Node) -> String| -> Vec<_> {
            self.nodes.iter().map(|&node| (x(node), name(node))).collect()
        };
        let mut text = line("Step", &heads(&|node| node.to_string()), "");
        text += &line("", &heads(&|node| self.protocol.row(node.side(), 0).name.clone()), "");
        for Row { step, node, taken, state, note, .. } in &self.rows {
            let (step, to) = (step.to_string(), x(*node));
            match taken {
                Some(Move::Access(_, event)) => {
                    text += &line(&step, &[(to, self.protocol.event_name(*event).into())], "");
                }
                Some(Move::Deliver(sent)) => {
                    let (from, label) = (x(sent.message.from), label(self.protocol, sent));
                    let (shaft, label) =
                        (from.abs_diff(to).saturating_sub(2), format!(" {label} "));
                    let mark = match from.cmp(&to) {
                        Ordering::Less => (from + 1, format!("{label:-^shaft$}>")),
                        Ordering::Greater => (to + 1, format!("<{label:-^shaft$}")),
                        Ordering::Equal => (to + 1, format!("<{label}")),
                    };
                    let origin = self.origin(sent).map_or(0, |row| self.rows[row].step);
                    text += &line(&step, &[mark], &format!("sent in step {origin}"));
                }
                None => {}
            }
            text += &line("", &Vec::from_iter(state.map(|state| (to, state.into()))), note);
        }
        text
    }

    /// The row in which a message was sent.
    fn origin(&self, sent: &Sent) -> Option<usize> {
        self.rows.iter().position(|row| row.sent.contains(sent))
    }
}
