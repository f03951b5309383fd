//! A message sequence chart as SVG.

use simsoc_network::check::{Move, Sent};

use super::{Chart, label};
use crate::diagram::markup::{escape, shorten, text};

const MARGIN: i32 = 24;
const HEADER: i32 = 76;
const ROW: i32 = 34;
/// A generous mean width, as the viewer chooses the font.
const CHARACTER: i32 = 8;
const GREY: &str = "#808891";
const RED: &str = "#c62828";
/// For the virtual networks. Colour-blind readers can tell them apart.
const COLOURS: [&str; 4] = ["#0072b2", "#d55e00", "#00805e", "#b0508a"];

impl Chart<'_> {
    /// One `<svg>` element, styled as a state diagram is. A message slants from its sending to its
    /// arrival, and is dashed if it is still in flight.
    pub fn svg(&self) -> String {
        let spacing =
            (CHARACTER * (self.longest_label() + self.longest_word()) as i32 + 40).max(190);
        let x = |node| MARGIN + 36 + spacing / 2 + spacing * self.column(node) as i32;
        let y = |row: usize| HEADER + ROW * (row as i32 + 2);
        let notes_at = x(self.nodes[self.nodes.len() - 1]) + spacing / 2;
        let longest_note = self.rows.iter().map(|row| row.note.len()).max().unwrap_or(0) as i32;
        let (width, bottom) = (notes_at + 7 * longest_note + MARGIN, y(self.rows.len()));
        let violation = self.steps.last().and_then(|step| step.violation.as_ref());
        let verdict = violation.map(|it| format!("{}: {}", it.invariant.name(), it.detail));
        let width = width.max(2 * MARGIN + 7 * verdict.as_ref().map_or(0, String::len) as i32);
        let (height, name) = (bottom + ROW + MARGIN, escape(&shorten(self.protocol.name(), 40)));
        let mut parts = vec![
            format!(
                r##"<svg xmlns="http://www.w3.org/2000/svg" class="sequence-chart" role="img" width="{width}" height="{height}" viewBox="0 0 {width} {height}" color="#1f2328" font-family="Helvetica, Arial, sans-serif" font-size="13">"##
            ),
            format!("<title>Message sequence chart of {name}</title>"),
            format!(r##"<rect class="paper" width="{width}" height="{height}" fill="#fff"/>"##),
            text(MARGIN, 36, r#"font-size="20" font-weight="bold""#, &name),
        ];
        for &node in &self.nodes {
            let style = r#"text-anchor="middle" font-size="16" font-weight="bold""#;
            parts.push(text(x(node), HEADER, style, &node.to_string()));
            parts.push(format!(
                r#"<path d="M{} {}V{bottom}" stroke="{GREY}"/>"#,
                x(node),
                HEADER + 8
            ));
        }
        let mut boxes: Vec<_> = (self.nodes.iter())
            .map(|&node| state_box(x(node), HEADER + ROW, &self.protocol.row(node.side(), 0).name))
            .collect();
        let inset = CHARACTER * self.longest_word() as i32 / 2 + 10;
        for (index, row) in self.rows.iter().enumerate() {
            for sent in &row.sent {
                let arrival =
                    self.rows.iter().position(|it| it.taken == Some(Move::Deliver(*sent)));
                let end = (x(sent.message.to), arrival.map_or(bottom, y));
                parts.push(self.arrow(
                    sent,
                    (x(row.node), y(index)),
                    end,
                    inset,
                    arrival.is_some(),
                ));
            }
            let baseline = y(index) + 5;
            parts.extend(
                row.taken
                    .map(|_| text(MARGIN, baseline, r#"opacity=".65""#, &row.step.to_string())),
            );
            if let Some(Move::Access(node, event)) = row.taken {
                let style = r#"font-size="11" font-weight="bold""#;
                boxes.push(text(
                    x(node) + 4,
                    y(index) - 13,
                    style,
                    self.protocol.event_name(event),
                ));
            }
            boxes.push(state_box(x(row.node), y(index), row.state.unwrap_or("\u{2026}")));
            parts.push(text(notes_at, baseline, r#"font-size="12" opacity=".8""#, &row.note));
        }
        parts.extend(boxes);
        parts.extend(
            verdict.map(|it| text(MARGIN, bottom + ROW, &format!(r#"color="{RED}""#), &it)),
        );
        parts.join("\n") + "\n</svg>\n"
    }

    fn arrow(
        &self,
        sent: &Sent,
        from: (i32, i32),
        to: (i32, i32),
        inset: i32,
        arrives: bool,
    ) -> String {
        let network = usize::from(self.protocol.message(sent.message.kind).network);
        let (colour, sign) = (COLOURS[network % COLOURS.len()], if to.0 < from.0 { -1 } else { 1 });
        let (x1, y1, x2, y2) = (from.0 + sign * inset, from.1, to.0 - sign * inset, to.1);
        let x2 = if from.0 == to.0 { x1 } else { x2 };
        let angle = f64::from(y2 - y1).atan2(f64::from(x2 - x1)).to_degrees();
        let upright = if sign < 0 { angle - 180.0 } else { angle };
        let dashes = if arrives { "" } else { r#" stroke-dasharray="5 4" opacity=".6""# };
        // Close to the start, since arrows cross further on, and below the one that came in.
        let label = label(self.protocol, sent);
        let reach = f64::from(CHARACTER * label.len() as i32 / 2 + 10);
        let share = (reach / f64::from(x2 - x1).hypot(f64::from(y2 - y1))).min(0.5);
        let along = |from: i32, to: i32| from + (share * f64::from(to - from)) as i32;
        let (label_x, label_y) = (along(x1, x2), along(y1, y2));
        let style =
            format!(r#"text-anchor="middle" transform="rotate({upright:.0} {label_x} {label_y})""#);
        format!(
            r#"<g class="message" color="{colour}"{dashes}><path d="M{x1} {y1}L{x2} {y2}" stroke="{colour}" stroke-width="1.6"/><path d="M0 0l-11 -4v8z" fill="{colour}" transform="translate({x2} {y2}) rotate({angle:.0})"/>{}</g>"#,
            text(label_x, label_y + 14, &style, &label),
        )
    }
}

fn state_box(x: i32, y: i32, name: &str) -> String {
    let half = CHARACTER * name.chars().count() as i32 / 2 + 9;
    format!(
        r##"<rect class="paper" x="{}" y="{}" width="{}" height="20" rx="8" fill="#fff" stroke="{GREY}"/>{}"##,
        x - half,
        y - 10,
        2 * half,
        text(x, y + 5, r#"text-anchor="middle""#, name)
    )
}
