//! The tour and the README quote the example, and what the commands really print for it.

use anyhow::{Result, ensure};
use colorstack_reports::layout::{Frame, PieceKind, SAFE_TAG};
use colorstack_testsuite::{Run, Scratch, search_path};
use std::process::Command;

const TOUR: &str = include_str!("../../docs/tour.md");
const README: &str = include_str!("../../README.md");
const SOURCE: &str = include_str!("../example/login.c");

/// In quoted output, this line stands for any number of lines.
const GAP: &str = "...\n";

#[test]
fn the_tour_quotes_the_source() {
    assert_eq!(blocks(TOUR, "c"), [&SOURCE[SOURCE.find("int main").expect("it is a program")..]]);
}

#[test]
fn the_commands_print_what_is_quoted() -> Result<()> {
    for page in [TOUR, README] {
        let scratch = Scratch::new()?;
        scratch.write("login.c", SOURCE)?;
        let session = format!("\n{}", blocks(page, "console").concat());
        ensure!(session.contains("\n$ "), "the page has no commands");
        for exchange in session.trim_end().split("\n$ ").skip(1).map(|text| format!("{text}\n")) {
            let (command, quoted) = exchange.split_once('\n').expect("a line end was added");
            let printed = run(&scratch, command)?;
            ensure!(fits(&without_addresses(quoted), &without_addresses(&printed)), "`{command}` printed:\n{printed}");
        }
    }
    Ok(())
}

#[test]
fn the_picture_is_the_frame() -> Result<()> {
    let scratch = Scratch::new()?;
    let classification = scratch.classify(&scratch.compile_text("login.c", SOURCE, &["-O2"])?, &[])?;
    let main = &classification.functions[0];
    let mut rows = Vec::new();
    for piece in Frame::of(main).pieces {
        let content = match &piece.kind {
            PieceKind::Guard => "guard".to_owned(),
            PieceKind::Padding => "padding".to_owned(),
            PieceKind::Slot(members) => {
                let allocation = &main.allocations[members[0]];
                format!("{} ({})", allocation.variable.as_deref().unwrap_or_default(), allocation.class.name())
            }
        };
        rows.push(format!("+{} │ {content} │ {:04b}", piece.offset, piece.tag));
    }
    rows.push(format!("│ return address and spills │ {SAFE_TAG:04b}"));

    let drawn = blocks(TOUR, "text")[0].lines().filter(|line| line.contains('│'));
    assert_eq!(drawn.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect::<Vec<_>>(), rows);
    Ok(())
}

/// The fenced blocks of one language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Both outputs, without the emulator's own line on a fatal signal. Only a tag fault may fail.
fn run(scratch: &Scratch, command: &str) -> Result<String> {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -c 0; exec {command} 2>&1")]);
    let finished = shell.current_dir(scratch.dir()).env("PATH", search_path()).env("NO_COLOR", "1").finish()?;
    let printed = finished.text();
    ensure!(finished.status.success() != printed.contains("tag fault"), "{finished:?}");
    Ok(printed.split_inclusive('\n').filter(|line| !line.starts_with("qemu: uncaught")).collect())
}

fn without_addresses(text: &str) -> String {
    let parts = text.split("0x").enumerate();
    parts.map(|(at, part)| part.trim_start_matches(|c: char| at > 0 && c.is_ascii_hexdigit())).collect()
}

fn fits(quoted: &str, printed: &str) -> bool {
    let Some((head, tail)) = quoted.split_once(GAP) else { return quoted == printed };
    printed.strip_prefix(head).is_some_and(|rest| {
        let mut line_starts = rest.match_indices('\n').map(|(end, _)| end + 1);
        line_starts.any(|start| fits(tail, &rest[start..]))
    })
}
