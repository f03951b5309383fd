//! Keeps the page's types the same as these.

use std::any::TypeId;
use std::collections::{BTreeMap, HashSet};
use std::{env, fs};

use ts_rs::{Config, TS, TypeVisitor};

use crate::{
    Request, Task, builder, catalogue, documents, labs, playground, reporter, session, tasks,
};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../web/ui/messages.d.ts");
const COMMAND: &str = "SIMSOC_UPDATE=1 cargo test -p simsoc-workbench";

#[derive(Default)]
struct Declarations {
    seen: HashSet<TypeId>,
    by_name: BTreeMap<String, String>,
}

impl TypeVisitor for Declarations {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        let config = Config::new().with_large_int("number");
        if self.seen.insert(TypeId::of::<T>()) && T::output_path().is_some() {
            let text = format!("\n{}export {}\n", T::docs().unwrap_or_default(), T::decl(&config));
            let namesake = self.by_name.insert(T::ident(&config), text);
            assert_eq!(namesake, None, "two types have one name");
            T::visit_dependencies(self);
        }
    }
}

#[test]
#[allow(clippy::disallowed_methods)]
fn the_pages_types_are_up_to_date() {
    let mut found = Declarations::default();
    found.visit::<Request>();
    found.visit::<catalogue::Start>();
    found.visit::<documents::StoredFile>();
    found.visit::<documents::Saved>();
    found.visit::<builder::Build>();
    found.visit::<session::Moved>();
    found.visit::<labs::LabSheet>();
    found.visit::<playground::Playground>();
    found.visit::<Task>();
    found.visit::<tasks::proof::Proof>();
    found.visit::<tasks::comparison::Comparison>();
    found.visit::<tasks::grading::Graded>();
    found.visit::<reporter::ReportProgress>();
    let types: String = found.by_name.into_values().collect();
    let text = format!("// Generated from crates/workbench by `{COMMAND}`.\n{types}");
    let text: String = text.lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
    if env::var_os("SIMSOC_UPDATE").is_some() {
        fs::write(FILE, &text).unwrap();
    }
    assert!(fs::read_to_string(FILE).unwrap() == text, "{FILE} is stale: run `{COMMAND}`");
}
