//! What a command did, and how two such outcomes differ.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};
use wait_timeout::ChildExt;

use super::case::Case;

const TIME_LIMIT: Duration = Duration::from_secs(60);

pub struct Outcome {
    /// `None` after a signal or the time limit.
    status: Option<i32>,
    /// Every file in the command's folder, with `stdout` and `stderr`.
    files: BTreeMap<String, Vec<u8>>,
}

pub enum Comparison {
    Same,
    /// A search met a limit, so its verdict may depend on the order of its states.
    Incomplete,
    Verdict(String),
    Different(String),
}

pub struct Fields<'a> {
    pub ignored: &'a [String],
    /// Those that only the new binary's JSON has, which is no difference.
    pub added: BTreeSet<String>,
}

impl Fields<'_> {
    fn counts(&self, name: &str) -> bool {
        self.ignored.iter().all(|ignored| ignored != name)
    }
}

impl Outcome {
    pub fn of(binary: &Path, case: &Case) -> io::Result<Outcome> {
        let folder = tempfile::tempdir()?;
        let folder = folder.path();
        case.write_inputs(folder)?;
        let mut child = Command::new(binary)
            .args(&case.args)
            .current_dir(folder)
            .stdin(File::open(folder.join("stdin"))?)
            .stdout(File::create(folder.join("stdout"))?)
            .stderr(File::create(folder.join("stderr"))?)
            .spawn()?;
        if child.wait_timeout(TIME_LIMIT)?.is_none() {
            child.kill()?;
        }
        let (status, mut files) = (child.wait()?.code(), BTreeMap::new());
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            files.insert(entry.file_name().to_string_lossy().into(), fs::read(entry.path())?);
        }
        Ok(Outcome { status, files })
    }

    pub fn save(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir_all(folder)?;
        self.files.iter().try_for_each(|(name, bytes)| fs::write(folder.join(name), bytes))
    }

    /// Whether the command wrote no report, as when a program needs other cores.
    pub fn is_refusal(&self) -> bool {
        self.json("report.json").is_none()
    }

    pub fn compare(&self, new: &Outcome, case: &Case, fields: &mut Fields<'_>) -> Comparison {
        if self.status.is_none() || new.status.is_none() {
            return Comparison::Different("a binary was killed, or ran out of time".into());
        }
        if let (true, Some(before), Some(after)) = (case.is_search(), self.verdict(), new.verdict())
        {
            let refutes = |verdict: &Value| verdict["violations"] != json!([]);
            let proves = |verdict: &Value| verdict["complete"] == true && !refutes(verdict);
            let contradicts =
                proves(&before) && refutes(&after) || refutes(&before) && proves(&after);
            let are_complete = before["complete"] == true && after["complete"] == true;
            return match json_difference("", &before, &after, fields) {
                Some(what) if are_complete || contradicts => Comparison::Verdict(what),
                _ if before["complete"] == true && !are_complete => {
                    Comparison::Verdict("only OLD completes the search".into())
                }
                _ if are_complete => Comparison::Same,
                _ => Comparison::Incomplete,
            };
        }
        if let (Some(before), Some(after), true) =
            (self.status, new.status, self.status != new.status && fields.counts("status"))
        {
            return Comparison::Different(format!("status {before} became {after}"));
        }
        let mut names = self.files.keys().chain(new.files.keys());
        let difference = names.find_map(|name| {
            let (before, after) = (self.files.get(name), new.files.get(name));
            if before == after || !fields.counts(name) {
                return None;
            }
            let what = match (self.json(name).zip(new.json(name)), before.zip(after)) {
                (Some((before, after)), _) => json_difference("", &before, &after, fields)?,
                (None, Some((before, after))) => text_difference(before, after),
                (None, None) => "only one binary wrote it".into(),
            };
            Some(format!("{name}: {what}"))
        });
        difference.map_or(Comparison::Same, Comparison::Different)
    }

    /// A JSON file, or a page's data without the script and style that draw it.
    fn json(&self, name: &str) -> Option<Value> {
        let text = str::from_utf8(self.files.get(name)?).ok()?;
        let text = match name.rsplit_once('.')?.1 {
            "json" => text,
            "html" => text.split_once(r#"id="data">"#)?.1.split_once("</script>")?.0,
            _ => return None,
        };
        let mut value: Value = serde_json::from_str(text).ok()?;
        // A page lists the settings as pairs, and a new key may come among them.
        for list in ["settings", "defaults"] {
            if let Some(list) = value.get_mut(list)
                && let Ok(pairs) = serde_json::from_value::<Vec<(String, Value)>>(list.clone())
            {
                *list = pairs.into_iter().collect();
            }
        }
        Some(value)
    }

    /// The part of a search's result that does not depend on how its states are reduced or ordered.
    fn verdict(&self) -> Option<Value> {
        let report = self.json("report.json")?;
        let set = |list: &str, of: fn(&Value) -> String| {
            Some(report[list].as_array()?.iter().map(of).collect::<BTreeSet<_>>())
        };
        Some(json!({
            "violations": set("violations", |violation| violation["kind"].to_string())?,
            "outputs": set("outputs", Value::to_string)?,
            "locks": set("locks", |lock| format!("{} {}", lock["name"], lock["overtaking"]))?,
            "complete": report["complete"],
            "status": self.status,
        }))
    }
}

fn json_difference(at: &str, old: &Value, new: &Value, fields: &mut Fields<'_>) -> Option<String> {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            fields.added.extend(new.keys().filter(|key| !old.contains_key(*key)).cloned());
            old.iter().find_map(|(key, old)| match new.get(key) {
                _ if !fields.counts(key) => None,
                Some(new) => json_difference(&format!("{at}/{key}"), old, new, fields),
                None => Some(format!("{at}/{key} is gone")),
            })
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            let mut pairs = old.iter().zip(new).enumerate();
            pairs
                .find_map(|(n, (old, new))| json_difference(&format!("{at}/{n}"), old, new, fields))
        }
        _ => (old != new)
            .then(|| format!("{at}: {:.100} became {:.100}", old.to_string(), new.to_string())),
    }
}

fn text_difference(old: &[u8], new: &[u8]) -> String {
    let same = old.iter().zip(new).take_while(|(old, new)| old == new).count();
    let start = old[..same].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let [old, new] = [old, new].map(|text| {
        let line = text[start..].split(|&byte| byte == b'\n').next().unwrap_or_default();
        line.escape_ascii().to_string()
    });
    format!("at byte {same}, `{old:.100}` became `{new:.100}`")
}
