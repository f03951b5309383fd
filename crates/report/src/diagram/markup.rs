//! Text in an SVG picture.

pub fn text(x: i32, y: i32, style: &str, markup: &str) -> String {
    format!(r#"<text x="{x}" y="{y}" fill="currentColor" {style}>{markup}</text>"#)
}

pub fn escape(text: &str) -> String {
    let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    // XML has no way to write these two.
    escaped.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub fn shorten(text: &str, columns: usize) -> String {
    if text.chars().count() <= columns {
        return text.into();
    }
    text.chars().take(columns - 1).chain(['\u{2026}']).collect()
}
