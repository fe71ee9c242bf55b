use crate::location;
use colorstack_reports::SourceFile;
use colorstack_reports::sources::{Excerpt, Search, Sources, Status};
use std::fs;
use std::path::Path;

/// The MD5 of `x\n`.
const MD5: &str = "401b30e3b8b5d629635a5c613cdb7919";

fn source(directory: &Path, file: &str, md5: Option<&str>) -> [SourceFile; 1] {
    [SourceFile { file: file.into(), directory: directory.to_str().unwrap().into(), md5: md5.map(Into::into) }]
}

fn excerpt(bytes: &[u8], line: u32, column: usize) -> Option<Excerpt> {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("a.c"), bytes).unwrap();
    let files = source(directory.path(), "a.c", None);
    Sources::new(&files, &Search::default()).excerpt(&location("a.c", line, column as u32), 1)
}

fn marked(bytes: &[u8], line: u32, column: usize) -> String {
    let line = excerpt(bytes, line, column).unwrap().line;
    format!("{}[{}]{}", line.before, line.token, line.after)
}

#[test]
fn the_column_finds_its_token_in_every_encoding() {
    assert_eq!(marked("/*é*/ use(p);".as_bytes(), 1, 8), "/*é*/ [use](p);");
    assert_eq!(marked(b"/*\xE9*/ use(p);", 1, 7), "/*é*/ [use](p);");
    assert_eq!(marked(b"\xEF\xBB\xBFint use;", 1, 8), "int [use];");
    assert_eq!(marked(b"one\r\n\tx\t= use;\r\n", 2, 6), "    x    = [use];");
    assert_eq!(marked(b"one\rtwo\r", 2, 1), "[two]");
}

#[test]
fn a_place_beyond_the_text_is_no_error() {
    assert_eq!(marked(b"short", 1, 99), "short[]");
    assert_eq!(marked("é".as_bytes(), 1, 2), "é[]");
    assert_eq!(excerpt(b"short", 2, 1), None);
    assert_eq!(excerpt(b"short", 0, 0), None);
}

#[test]
fn a_very_long_line_is_cut_around_its_token() {
    let filler = "é, ".repeat(100_000);
    let text = format!("{filler}\n{filler}use{filler}\n").replace("useé", "use ");
    let shown = marked(text.as_bytes(), 2, filler.len() + 1);
    assert!(shown.starts_with('…') && shown.contains(", [use] ,") && shown.ends_with('…'), "{shown}");
    assert!(shown.chars().count() < 170 && excerpt(text.as_bytes(), 2, 1).unwrap().above[0].chars().count() < 170);
}

#[test]
fn a_declaration_is_marked_by_its_name() {
    let mut line = excerpt(b"int in_n, n;", 1, 0).unwrap().line;
    line.point_at("n");
    assert_eq!([line.before, line.token, line.after], ["int in_n, ", "n", ";"]);
}

#[test]
fn common_indentation_is_removed() {
    let shown = excerpt(b"        if (a)\n            use();\n\n", 2, 13).unwrap();
    assert_eq!((shown.above[0].as_str(), shown.line.before.as_str()), ("if (a)", "    "));
}

#[test]
fn moved_sources_are_found_by_root_or_by_prefix() {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("src")).unwrap();
    fs::write(root.path().join("src/a.c"), "x\n").unwrap();
    let by_root = Search { roots: vec![root.path().into()], remaps: vec![] };
    let by_prefix = Search { roots: vec![], remaps: vec![("/gone/project".into(), root.path().into())] };
    for file in ["../src/a.c", "/gone/project/src/a.c"] {
        let files = source(Path::new("/gone/project/build"), file, Some(MD5));
        assert_eq!(Sources::new(&files, &Search::default()).status(file), Status::Missing);
        for search in [&by_root, &by_prefix] {
            let sources = Sources::new(&files, search);
            assert_eq!(sources.status(file), Status::Found);
            assert_eq!(sources.relative_path(file, root.path()), Path::new("src/a.c"));
        }
    }
}

#[test]
fn an_edit_is_noticed_but_other_line_ends_are_not_one() {
    let directory = tempfile::tempdir().unwrap();
    let files = source(directory.path(), "a.c", Some(MD5));
    for (text, status) in [("x\n", Status::Found), ("x\r\n", Status::Found), ("\nx\n", Status::Changed)] {
        fs::write(directory.path().join("a.c"), text).unwrap();
        assert_eq!(Sources::new(&files, &Search::default()).status("a.c"), status, "{text:?}");
    }
}

#[test]
fn only_regular_files_are_read() {
    let directory = tempfile::tempdir().unwrap();
    assert!(std::process::Command::new("mkfifo").arg(directory.path().join("a.c")).status().unwrap().success());
    let files = source(directory.path(), "a.c", None);
    assert_eq!(Sources::new(&files, &Search::default()).status("a.c"), Status::Missing);
}
