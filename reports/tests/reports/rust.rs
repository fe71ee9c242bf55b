//! Classifications as rustc's modules give them: the library's files are relative to directories that do not exist.

use crate::{allocation, function, program};
use colorstack_reports::report::Report;
use colorstack_reports::sources::{Line, Search, Status};
use colorstack_reports::*;
use serde_json::Value;
use std::path::Path;

const CLOSURE: &str = "_RNCNvCs1234_4demo4main0B3_";
const POINTERS: &str = "library/core/src/ptr/mod.rs";
const TABLE: &str = "src/map.rs";

fn at(file: &str, line: u32, function: &str) -> Location {
    Location { file: file.into(), line, column: 1, function: function.into() }
}

/// A closure with one unsafe variable. `chain` has the locations of each step, from the declaration.
fn closure(chain: Vec<Vec<Location>>) -> Classification {
    let mut variable = allocation("v", 8, Class::Unsafe, 2);
    (variable.file, variable.line) = (Some(chain[0][0].file.clone()), Some(chain[0][0].line));
    let reason = &mut variable.reasons[0];
    reason.kind = ReasonKind::UnknownCallee;
    let step = |(index, locations): (usize, _)| Step {
        function: CLOSURE.into(),
        locations,
        ..reason.steps[index.min(1)].clone()
    };
    reason.steps = chain.into_iter().enumerate().map(step).collect();
    let source = |(file, directory): (&str, &str)| SourceFile {
        file: file.into(),
        directory: directory.into(),
        md5: Some("0".repeat(32)),
    };
    let sources = [("main.rs", "/project"), (POINTERS, "/rustc/0123abcd"), (TABLE, "/rust/deps/hashbrown-0.16.1")];
    Classification { sources: sources.map(source).into(), ..program(vec![function(CLOSURE, vec![variable])]) }
}

fn own(line: u32) -> Location {
    at("main.rs", line, "{closure#0}")
}

fn text(classification: &Classification) -> String {
    let search = Search::default();
    let report = Report::new(classification, "prog", &search);
    terminal::summary(&report, false) + &terminal::explain(&report, "demo::main::{closure#0}", false).unwrap()
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "`{part}` is not in:\n{text}"));
}

#[test]
fn what_was_inlined_from_the_library_stands_on_the_callers_line() {
    let inlined =
        |line| vec![at(POINTERS, 547, "write<u8>"), at(TABLE, 90, "insert<alloc::string::String>"), own(line)];
    let classification = closure(vec![inlined(3), inlined(7)]);
    let text = text(&classification);
    assert_has(
        &text,
        &[
            "main.rs:7 in demo::main::{closure#0}",
            "main.rs:3: unsafe",
            "main.rs:7:1: note",
            "`insert<String>`, inlined here",
        ],
    );
    assert!(!text.contains(POINTERS) && !text.contains(TABLE), "{text}");

    let search = Search::default();
    let report = Report::new(&classification, "prog", &search);
    let page = html::render(&report, None, "");
    assert_has(&page, &[r#""site":"main.rs:7""#, r#""within":"insert\u003cString>""#]);
    let log = sarif::render(&report, Path::new("/project"), Path::new("main.bc"));
    assert!(!page.contains(POINTERS) && !log.contains(POINTERS));
    let result = &serde_json::from_str::<Value>(&log).unwrap()["runs"][0]["results"][0];
    assert_eq!(result["locations"][0]["physicalLocation"]["region"]["startLine"], 3);
}

#[test]
fn the_cause_of_a_chain_that_ends_in_the_library_is_the_call_that_leads_there() {
    let library = |file| vec![at(file, 805, "drop")];
    let text = text(&closure(vec![vec![own(3)], vec![own(9)], library(POINTERS), library(TABLE)]));
    assert_has(&text, &["unknown-callee  main.rs:9 in", "library/core/src/ptr/mod.rs:805:1: note"]);
    assert_eq!(text.matches("Rust's library is shown as IR").count(), 1);
    assert!(!text.contains("map.rs was not found"), "{text}");
}

#[test]
fn remedies_are_in_the_programs_language() {
    let mut classification = closure(vec![vec![own(3)], vec![own(9)]]);
    assert_has(&text(&classification), &["help: Compile with `-C lto "]);
    classification.functions.extend([function("f", vec![]), function("g", vec![])]);
    assert_has(&text(&classification), &["help: Add the callee's bitcode"]);
}

#[test]
fn a_projects_file_does_not_stand_in_for_the_librarys() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["map.rs", "main.rs"] {
        std::fs::write(folder.path().join(name), "// the project's\n").unwrap();
    }
    let classification = closure(vec![vec![own(3)]]);
    let search = Search { roots: vec![folder.path().into()], ..Search::default() };
    let sources = Report::new(&classification, "prog", &search).sources;
    assert_eq!([sources.status("main.rs"), sources.status(TABLE)], [Status::Changed, Status::Missing]);
}

#[test]
fn a_mutable_variable_is_marked_by_its_name() {
    let line = |parts: [&str; 3]| Line { before: parts[0].into(), token: parts[1].into(), after: parts[2].into() };
    let mut declaration = line(["let ", "mut", " buffer = [0; 8];"]);
    declaration.point_at("buffer");
    assert_eq!(declaration, line(["let mut ", "buffer", " = [0; 8];"]));
}
