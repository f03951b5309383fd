//! Grades in the forms that spreadsheets, scripts, CI servers and Gradescope read.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};
use serde_json::{Value, json};
use simsoc_report::spreadsheet_text;

use crate::grading::{CheckGrade, Grade, Verdict};
use crate::lab::Lab;

/// Raised only if a field is removed or changes its meaning.
const SCHEMA: u32 = 1;

pub fn json(lab: &Lab, class: &[Grade]) -> Value {
    json!({ "schema": SCHEMA, "lab": lab.title, "max_score": lab.points(), "submissions": class })
}

/// A row a submission. The checks' columns come last, with a prefix that keeps them apart.
pub fn csv(lab: &Lab, class: &[Grade], out: &mut dyn Write) -> io::Result<()> {
    // A write that failed inside the CSV writer would no longer be known as a closed pipe.
    let mut csv = csv::Writer::from_writer(Vec::new());
    let fixed = ["name", "path", "score", "max_score", "summary"].map(String::from);
    let checks = lab.checks.iter().map(|check| format!("check:{}", check.name));
    csv.write_record(fixed.into_iter().chain(checks))?;
    for grade in class {
        let (name, path) = (spreadsheet_text(&grade.name), spreadsheet_text(&grade.path));
        let summary = spreadsheet_text(&grade.summary());
        let fixed = [name, path, grade.score.to_string(), grade.max_score.to_string(), summary];
        csv.write_record(
            fixed.into_iter().chain(grade.checks.iter().map(|c| c.score.to_string())),
        )?;
    }
    out.write_all(&csv.into_inner().map_err(|failure| failure.into_error())?)
}

/// A suite for each submission, and in it a case for each check.
pub fn junit(lab: &Lab, class: &[Grade], out: &mut dyn Write) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    let all = totals(&lab.title, class);
    // Jenkins's schema allows `skipped` only on a suite.
    let all = attributes(&all).filter(|(key, _)| *key != "skipped");
    let root = xml.create_element("testsuites").with_attributes(all);
    root.write_inner_content(|xml| {
        for grade in class {
            let own = totals(&grade.name, std::slice::from_ref(grade));
            let suite = xml.create_element("testsuite").with_attributes(attributes(&own));
            suite.write_inner_content(|xml| {
                grade.checks.iter().try_for_each(|check| test_case(xml, grade, check))
            })?;
        }
        Ok(())
    })?;
    xml.get_mut().write_all(b"\n")
}

fn totals(name: &str, class: &[Grade]) -> [(&'static str, String); 5] {
    let checks = || class.iter().flat_map(|grade| &grade.checks);
    let count = |status| checks().filter(|check| check.status == status).count().to_string();
    [
        ("name", xml_text(name)),
        ("tests", checks().count().to_string()),
        ("failures", count(Verdict::Failed)),
        ("errors", "0".into()),
        ("skipped", count(Verdict::Skipped)),
    ]
}

fn attributes<'a>(pairs: &'a [(&'static str, String)]) -> impl Iterator<Item = (&'a str, &'a str)> {
    pairs.iter().map(|(key, value)| (*key, value.as_str()))
}

fn test_case(
    xml: &mut Writer<&mut dyn Write>,
    grade: &Grade,
    check: &CheckGrade,
) -> io::Result<()> {
    let names = [("classname", xml_text(&grade.name)), ("name", xml_text(&check.name))];
    let case = xml.create_element("testcase").with_attributes(attributes(&names));
    let element = match check.status {
        Verdict::Passed if check.unproved => {
            let text = xml_text(&check.explanation());
            let note = |xml: &mut Writer<_>| {
                xml.create_element("system-out").write_text_content(BytesText::new(&text)).map(drop)
            };
            return case.write_inner_content(note).map(drop);
        }
        Verdict::Passed => return case.write_empty().map(drop),
        Verdict::Failed => "failure",
        Verdict::Skipped => "skipped",
    };
    let (title, text) = (xml_text(&check.title), xml_text(&check.explanation()));
    let detail = |xml: &mut Writer<_>| {
        let element = xml.create_element(element).with_attribute(("message", title.as_str()));
        element.write_text_content(BytesText::new(&text)).map(drop)
    };
    case.write_inner_content(detail).map(drop)
}

/// XML has no way to write these characters.
fn xml_text(text: &str) -> String {
    let is_banned = |c: char| c.is_control() && c != '\n' || matches!(c, '\u{fffe}' | '\u{ffff}');
    text.replace(is_banned, "\u{fffd}")
}

pub fn gradescope(grade: &Grade) -> Value {
    let test = |check: &CheckGrade| {
        let (name, title) = (&check.name, &check.title);
        json!({
            "name": if title == name { name.clone() } else { format!("{name}: {title}") },
            "score": check.score,
            "max_score": check.max_score,
            "status": if check.status == Verdict::Passed { "passed" } else { "failed" },
            "output": check.explanation(),
            "output_format": "text",
            "visibility": if check.hidden { "after_published" } else { "visible" },
        })
    };
    json!({
        "score": grade.score,
        "output": grade.refusal.clone().unwrap_or_default(),
        "output_format": "text",
        "tests": grade.checks.iter().map(test).collect::<Vec<_>>(),
    })
}
