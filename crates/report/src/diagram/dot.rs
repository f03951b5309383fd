//! The state diagram in Graphviz's language.

use super::{Arrow, Diagram, Shape};

pub(super) fn write(diagram: &Diagram) -> String {
    let title = quoted(diagram.name);
    let name = |state| diagram.states.iter().find(|it| it.state == state).map_or("", |it| &it.name);
    let mut lines = vec![
        format!("digraph {title} {{"),
        format!("  graph [label={title}, labelloc=t, fontname=Helvetica, nodesep=0.5];"),
        "  node [shape=circle, style=filled, fillcolor=\"#eef3f8\", fontname=Helvetica];".into(),
        "  edge [fontname=Helvetica, fontsize=10];".into(),
    ];
    for Shape { name, description, is_transient, .. } in &diagram.states {
        let style = if *is_transient { ", style=dashed" } else { "" };
        lines.push(format!("  {} [tooltip={}{style}];", quoted(name), quoted(description)));
    }
    // Arrows with the same ends and origin share one edge, as they do in a textbook. So do all of
    // a state's loops, which Graphviz would draw through each other.
    let ends = |arrow: &Arrow| (arrow.from, arrow.to, arrow.is_snoop && arrow.from != arrow.to);
    let mut arrows: Vec<&Arrow> = diagram.arrows.iter().collect();
    arrows.sort_by_key(|arrow| ends(arrow));
    for group in arrows.chunk_by(|a, b| ends(a) == ends(b)) {
        let (from, to, is_snoop) = ends(group[0]);
        let labels =
            group.iter().map(|arrow| format!(" {}{} ", arrow.cause, arrow.rest_of_label()));
        let colour = if is_snoop { "#b34700" } else { "#0060a0" };
        lines.push(format!(
            "  {} -> {} [label=\"{}\", style={}, color=\"{colour}\", fontcolor=\"{colour}\"];",
            quoted(name(from)),
            quoted(name(to)),
            labels.collect::<Vec<_>>().join("\\n"),
            if is_snoop { "dashed" } else { "solid" },
        ));
    }
    lines.join("\n") + "\n}\n"
}

/// Graphviz reads entities such as `&lt;` even between quotes.
fn quoted(text: &str) -> String {
    let text = text.replace('&', "&amp;");
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
