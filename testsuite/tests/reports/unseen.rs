//! What the reports list as not analysed, and what they leave out.

use crate::assert_has;
use anyhow::Result;
use colorstack_testsuite::{Protect, Run, Scratch, command, fixture};
use serde_json::{Value, json};
use std::path::Path;

const FORMATS: [&str; 3] = ["text", "sarif", "html"];

fn report(module: &Path, format: &str, flags: &[&str]) -> Result<String> {
    command("colorstack-analyze").arg(module).args(["--report", format, "-o", "-"]).args(flags).succeed()
}

fn notes(module: &Path, flags: &[&str]) -> Result<Vec<String>> {
    let log: Value = serde_json::from_str(&report(module, "sarif", flags)?)?;
    let notes = log["runs"][0]["invocations"][0]["toolExecutionNotifications"].as_array().into_iter().flatten();
    Ok(notes.filter_map(|note| Some(note["message"]["text"].as_str()?.to_owned())).collect())
}

#[test]
fn only_functions_that_can_be_handed_an_address_are_listed() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = scratch.compile(&fixture("fixtures/reports/outside.c"), &["-O1"])?;
    let listed = "integer_vector, large_result, large_struct, miscalled, small_struct, variadic, wide_integer, \
                  wider_integer";
    assert_eq!(notes(&module, &[])?, [format!("Unknown functions: {listed}.")]);
    assert_has(&report(&module, "text", &[])?, &["8 unknown functions"]);
    let page = report(&module, "html", &[])?;
    assert_has(&page, &[">wide_integer</code>", "leaves out 4 functions"]);
    assert!(!page.contains(">plain_") && !page.contains(">acosh<"));

    let classification = scratch.classify(&module, &[])?;
    assert_eq!(classification.outside.len(), 12);
    scratch.harden(&module, Protect::All).map(drop)
}

#[test]
fn a_function_that_alone_opens_the_program_is_named() -> Result<()> {
    let scratch = Scratch::new()?;
    let source = "double acosh(double), mystery(double); int main(int n, char **v) { return CALL(acosh(n)); }";
    let closed = scratch.compile_text("closed.c", source, &["-O1", "-DCALL="])?;
    let open = scratch.compile_text("open.c", source, &["-O1", "-DCALL=mystery"])?;
    let saved = scratch.analyze(&open, &[])?;
    let file: Value = serde_json::from_slice(&std::fs::read(&saved)?)?;
    assert_eq!(file["pointer_free"], json!([{"name": "acosh"}, {"name": "mystery", "opens": true}]));

    let without_command = |text: &str| text.lines().filter(|it| !it.contains("<dt>Command")).collect::<String>();
    for format in FORMATS {
        let text = report(&closed, format, &[])?;
        assert!(!text.contains("acosh") && !text.contains("counts as open"), "{text}");
        let text = report(&open, format, &["--title", "open"])?;
        assert_has(&text, &["The program counts as open", "mystery"]);
        assert!(!text.contains("acosh") && !text.contains("Not analysed"), "{text}");

        let mut stored = command("colorstack-analyze");
        stored.arg("--from-classification").arg(&saved).args(["--title", "open", "--report", format, "-o", "-"]);
        assert_eq!(without_command(&stored.succeed()?), without_command(&text));
    }
    Ok(())
}

#[test]
fn start_files_are_left_out_but_their_namesakes_are_not() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = scratch.compile_text("a.c", "void offered(void) {} int main(void) {}", &["-O1"])?;
    let start_files = [
        "/usr/aarch64-linux-gnu/lib/Scrt1.o",
        "/usr/lib/aarch64-linux-gnu/crti.o",
        "/usr/lib/gcc-cross/aarch64-linux-gnu/12/crtbeginS.o",
        "/opt/sysroot/usr/lib/rcrt1.o",
        "/opt/llvm/lib/clang/19/lib/linux/clang_rt.crtend-aarch64.o",
    ];
    let others = ["crt1.o", "usr/lib/crti.o", "/home/me/lib/crt0.o", "/usr/lib/crtools.o", "/usr/lib/libc.so.6"];
    let flags: Vec<_> = start_files.iter().chain(&others).flat_map(|file| ["--unanalysed", file]).collect();
    assert_eq!(notes(&module, &flags)?, [format!("Linked in without analysis: {}.", others.join(", "))]);
    assert_has(&report(&module, "text", &flags)?, &["5 linked files: crt1.o, "]);
    assert_has(&report(&module, "html", &flags)?, &[">5 files</a> without analysis"]);
    assert_eq!(scratch.classify(&module, &flags)?.unanalysed, [start_files, others].concat());

    let alone = &flags[..2];
    assert!(scratch.classify(&module, &[])?.closed && !scratch.classify(&module, alone)?.closed);
    assert_has(&notes(&module, alone)?.concat(), &["The program counts as open", "Scrt1.o"]);
    Ok(())
}

#[test]
fn cpp_names_are_short_and_overloads_are_listed_once() -> Result<()> {
    let scratch = Scratch::new()?;
    let source = "#include <string>
                  #include <vector>
                  void take(int *), take(const std::string *);
                  template <class T> void pass(T &list) { int item; take(&item); take(list.data()); }
                  template void pass(std::vector<std::string> &);
                  void grow(std::string &text) { text.append(\"a\"); text.append(text); }";
    let module = scratch.compile_text("a.cpp", source, &["-O0"])?;
    assert_eq!(notes(&module, &[])?, ["Unknown functions: std::string::append, take."]);
    assert_has(&report(&module, "text", &[])?, &["2 unknown functions", "--explain 'pass<…>:item'"]);
    assert_has(&report(&module, "text", &["--explain", "pass<…>:item"])?, &["in `void pass<…>(std::vector<…>&)`"]);
    assert_has(&report(&module, "html", &[])?, &["title=\"take(int*)\ntake(std::__cxx11::basic_string&lt;char, "]);
    assert_has(&report(&module, "sarif", &[])?, &["in `pass<…>` is unsafe", "\"void pass<std::vector<std::__cxx11::"]);
    Ok(())
}
