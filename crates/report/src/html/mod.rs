//! Pages that need nothing but themselves. Their data is JSON, which the script built from
//! web/report draws.

mod lines;
mod run;
mod source;
mod timeline;

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::json;

pub use run::{PageNotes, Recorder};

use crate::sweep::{METRICS, Summary, Sweep};
use crate::words::printable;

const SCRIPT: &str = include_str!("../../assets/report.js");
const STYLE: &str = include_str!("../../assets/report.css");

impl Sweep {
    /// The page of charts, or why the view does not fit the sweep.
    pub fn html(&self) -> Result<String, String> {
        let summary = Summary::new(self)?;
        let headlines = METRICS.iter().map(|metric| (metric.name, self.headline(&summary, metric)));
        let data = json!({
            "page": "sweep",
            "version": env!("CARGO_PKG_VERSION"),
            "axes": self.axes,
            "view": self.view,
            "shard": self.shard,
            "runs": self.runs.len(),
            "headlines": headlines.collect::<BTreeMap<_, _>>(),
            "summary": summary,
            "metrics": METRICS,
        });
        let title = Some(self.view.title.as_str()).filter(|title| !title.is_empty());
        Ok(page(title.unwrap_or("Comparison"), &data))
    }
}

fn page(title: &str, data: &impl Serialize) -> String {
    let title = printable(title).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    // With no `<` in it, no text can end the element or open a comment.
    let data = serde_json::to_string(data).unwrap_or_default().replace('<', "\\u003c");
    format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>{title} · simsoc</title>
<style>{STYLE}</style>
</head>
<body>
<noscript>This report is drawn by a script in the file itself. Please allow JavaScript.</noscript>
<script type="application/json" id="data">{data}</script>
<script>{SCRIPT}</script>
</body>
</html>
"#
    )
}
