//! The state diagram as SVG.
//!
//! States stand in one column, with the core's own events on the left and snooped ones on the
//! right. Each arrow leaves its state on a row of its own, under its label, and joins the one lane
//! that leads to its next state. So no table, however large, makes two labels collide.

use simsoc_sim::coherence::State;

use super::markup::{escape, shorten, text};
use super::{Arrow, Diagram, Rights, Shape};

const MARGIN: i32 = 24;
const HEADER: i32 = 104;
const ROW: i32 = 24;
const LANE: i32 = 18;
const CORNER: i32 = 9;
const BOX_WIDTH: i32 = 168;
const BOX_GAP: i32 = 20;
/// From a state's edge to the labels beside it, with room for a loop.
const LABEL_INSET: i32 = 32;
/// A generous mean width, as the viewer chooses the font.
const CHARACTER: i32 = 8;
const NOTE_COLUMNS: usize = 24;
const NOTE_LINES: usize = 3;
const GREY: &str = "#808891";

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
fn colour_of(rights: Rights) -> &'static str {
    match rights {
        Rights::Invalid => GREY,
        Rights::Shared => "#0072b2",
        Rights::Exclusive => "#009e73",
        Rights::Owned => "#cc79a7",
        Rights::Modified => "#d55e00",
        Rights::Other => "#e69f00",
    }
}

/// A state's box, and the rows on its two sides.
struct Node<'a> {
    state: State,
    shape: &'a Shape<'a>,
    colour: &'static str,
    top: i32,
    height: i32,
    /// `None` is the row on which arrows come in.
    rows: [Vec<Option<&'a Arrow>>; 2],
}

/// One half of the picture.
struct Side {
    index: usize,
    /// -1 on the left, 1 on the right.
    outward: i32,
    label_width: i32,
    /// The states that arrows lead to, from the innermost lane to the outermost.
    lanes: Vec<State>,
}

pub(super) fn draw(diagram: &Diagram) -> String {
    let nodes = place_nodes(diagram);
    let sides = [Side::new(0, &nodes), Side::new(1, &nodes)];
    let left = -(sides[0].width() + MARGIN);
    let width = sides[1].width() + MARGIN - left;
    let height = nodes.last().map_or(HEADER, |node| node.top + node.height) + MARGIN;
    let columns = (width - 2 * MARGIN) as usize / 7;
    let name = escape(&shorten(diagram.name, columns / 2));
    let mut parts = vec![
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" class="state-diagram" role="img" width="{width}" height="{height}" viewBox="{left} 0 {width} {height}" color="#1f2328" font-family="Helvetica, Arial, sans-serif" font-size="13">"##
        ),
        format!("<title>State diagram of {name}</title>"),
        format!(
            r##"<rect class="paper" x="{left}" width="{width}" height="{height}" fill="#fff"/>"##
        ),
        text(left + MARGIN, 36, r#"font-size="20" font-weight="bold""#, &name),
        text(
            left + MARGIN,
            56,
            r#"opacity=".75""#,
            &escape(&shorten(diagram.description, columns)),
        ),
    ];
    let busiest = diagram.arrows.iter().filter_map(|arrow| arrow.count).max().unwrap_or(0);
    for (side, heading) in sides.iter().zip(diagram.headings) {
        if nodes.iter().any(|node| !node.rows[side.index].is_empty()) {
            let style = format!(r#"{} font-size="11" opacity=".65""#, side.anchor());
            parts.push(text(side.x(LABEL_INSET), HEADER - 14, &style, heading));
        }
        for node in &nodes {
            for (y, row) in node.rows_on(side) {
                parts.push(match row {
                    Some(arrow) => side.arrow(arrow, y, &nodes, busiest),
                    None => side.arrowhead(y, node.colour),
                });
            }
        }
    }
    parts.extend(nodes.iter().map(Node::draw));
    parts.join("\n") + "\n</svg>\n"
}

fn place_nodes<'a>(diagram: &'a Diagram) -> Vec<Node<'a>> {
    let rank = |state| diagram.states.iter().position(|other| other.state == state);
    let mut top = HEADER;
    let mut nodes = Vec::new();
    for shape in &diagram.states {
        let state = shape.state;
        let rows = [false, true].map(|snooped| {
            let arrows = || diagram.arrows.iter().filter(move |arrow| arrow.is_snoop == snooped);
            let mut rows: Vec<_> = arrows().filter(|arrow| arrow.from == state).map(Some).collect();
            if arrows().any(|arrow| arrow.to == state && arrow.from != state) {
                rows.push(None);
            }
            // Arrows that go up leave first and those that go down last, nearest target outermost,
            // which keeps crossings few.
            rows.sort_by_key(|row| {
                let to = rank(row.map_or(state, |arrow| arrow.to));
                (to.cmp(&rank(state)), std::cmp::Reverse(to), row.is_none())
            });
            rows
        });
        let height = ROW * rows.iter().map(Vec::len).max().unwrap_or(0).max(3) as i32 + ROW;
        let colour = colour_of(shape.rights);
        nodes.push(Node { state, shape, colour, top, height, rows });
        top += height + BOX_GAP;
    }
    nodes
}

impl<'a> Node<'a> {
    fn rows_on(&self, side: &Side) -> impl Iterator<Item = (i32, Option<&'a Arrow>)> {
        let rows = &self.rows[side.index];
        let first = self.top + (self.height - ROW * (rows.len() as i32 - 1)) / 2;
        (first..).step_by(ROW as usize).zip(rows.iter().copied())
    }

    fn entrance(&self, side: &Side) -> i32 {
        self.rows_on(side).find(|(_, row)| row.is_none()).map_or(self.top, |(y, _)| y)
    }

    fn draw(&self) -> String {
        let Node { top, height, colour, shape, .. } = *self;
        let (name, x) = (&shape.name, -BOX_WIDTH / 2);
        let notes = wrap(shape.description);
        let dashes = if shape.is_transient { r#" stroke-dasharray="7 5""# } else { "" };
        let size = ((BOX_WIDTH - 12) * 4 / 3 / name.len() as i32).min(24);
        let baseline = top + height / 2 + 8 - 7 * notes.len() as i32;
        let mut parts = vec![
            format!(
                r#"<rect x="{x}" y="{top}" width="{BOX_WIDTH}" height="{height}" rx="16" fill="{colour}" fill-opacity=".12" stroke="{colour}" stroke-width="2"{dashes}/>"#
            ),
            text(
                0,
                baseline,
                &format!(r#"text-anchor="middle" font-size="{size}" font-weight="bold""#),
                &escape(name),
            ),
        ];
        for (y, note) in (baseline + 17..).step_by(13).zip(notes) {
            parts.push(text(
                0,
                y,
                r#"text-anchor="middle" font-size="11" opacity=".8""#,
                &escape(&note),
            ));
        }
        parts.join("\n")
    }
}

impl Side {
    fn new(index: usize, nodes: &[Node]) -> Side {
        let arrows = || nodes.iter().flat_map(|node| node.rows[index].iter().flatten());
        let length = |arrow: &Arrow| arrow.cause.len() + arrow.rest_of_label().chars().count();
        let longest = arrows().map(|arrow| length(arrow)).max().map_or(0, |length| length.max(20));
        let rank = |state| nodes.iter().position(|node| node.state == state).unwrap_or(0);
        let reach = |to: State| {
            let sources = arrows().filter(|arrow| arrow.to == to);
            sources.map(|arrow| rank(arrow.from).abs_diff(rank(to))).sum::<usize>()
        };
        let mut lanes: Vec<State> = nodes.iter().map(|node| node.state).collect();
        lanes.retain(|&state| reach(state) > 0);
        lanes.sort_by_key(|&state| reach(state));
        let label_width = LABEL_INSET + CHARACTER * longest as i32;
        Side { index, outward: 2 * index as i32 - 1, label_width, lanes }
    }

    fn width(&self) -> i32 {
        BOX_WIDTH / 2 + self.label_width + LANE * self.lanes.len() as i32
    }

    /// The x of a point at this distance from the states' edge.
    fn x(&self, distance: i32) -> i32 {
        self.outward * (BOX_WIDTH / 2 + distance)
    }

    fn anchor(&self) -> &'static str {
        if self.outward < 0 { r#"text-anchor="end""# } else { r#"text-anchor="start""# }
    }

    fn arrowhead(&self, y: i32, colour: &str) -> String {
        format!(r#"<path d="M{} {y}l{} -5v10z" fill="{colour}"/>"#, self.x(1), 11 * self.outward)
    }

    fn arrow(&self, arrow: &Arrow, y: i32, nodes: &[Node], busiest: u64) -> String {
        let target =
            nodes.iter().find(|node| node.state == arrow.to).expect("a state of the table");
        let (edge, colour) = (self.x(1), target.colour);
        let (path, head, label_y) = if arrow.from == arrow.to {
            let (far, back) = (self.x(16), self.x(10));
            let path = format!("M{edge} {}H{far}a6 6 0 0 {} 0 12H{back}", y - 11, self.index);
            (path, self.arrowhead(y + 1, colour), y - 1)
        } else {
            let lane = self.lanes.iter().position(|&state| state == arrow.to).unwrap_or(0) as i32;
            let distance = self.label_width + LANE * (lane + 1);
            let (x, turn, end) =
                (self.x(distance), self.x(distance - CORNER), target.entrance(self));
            let bend = CORNER * (end - y).signum();
            let path = format!(
                "M{edge} {y}H{turn}Q{x} {y} {x} {}V{}Q{x} {end} {turn} {end}H{}",
                y + bend,
                end - bend,
                self.x(10)
            );
            (path, String::new(), y - 5)
        };
        let weight = arrow.count.map_or(0.25, |n| (n as f64 / busiest.max(1) as f64).sqrt());
        let faded = if arrow.count == Some(0) { r#" opacity=".35""# } else { "" };
        let label = format!(
            r#"<tspan font-weight="bold">{}</tspan>{}"#,
            arrow.cause,
            arrow.rest_of_label()
        );
        format!(
            r#"<g class="transition"{faded}><path d="{path}" fill="none" stroke="{colour}" stroke-width="{:.1}"/>{head}{}</g>"#,
            1.2 + 2.4 * weight,
            text(self.x(LABEL_INSET), label_y, self.anchor(), &label),
        )
    }
}

/// A state's description in the few short lines that its box has room for.
fn wrap(description: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in description.split_whitespace() {
        let is_last = lines.len() == NOTE_LINES;
        match lines.last_mut() {
            Some(line) if is_last || line.chars().count() + word.chars().count() < NOTE_COLUMNS => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| shorten(line, NOTE_COLUMNS)).collect()
}
