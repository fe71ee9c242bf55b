//! Holds the rules and `docs/analysis.md` together: every rule has a number, and the page cites exactly those.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const WIDEST_LINE: usize = 120;

#[test]
fn numbers_are_unique() {
    let mut seen = BTreeSet::new();
    for number in rule_numbers() {
        assert!(seen.insert(number.clone()), "two rules have the number {number}");
    }
}

#[test]
fn docs_cite_every_rule_and_no_other() {
    let page = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/analysis.md")).unwrap();
    let words = page.split(|it: char| !it.is_ascii_alphanumeric() && it != '-');
    let cited: BTreeSet<_> = words.filter(|word| is_number(word)).map(str::to_owned).collect();
    let numbers: BTreeSet<_> = rule_numbers().into_iter().collect();
    assert!(!numbers.is_empty());
    assert!(numbers.is_subset(&cited), "docs/analysis.md does not cite {:?}", &numbers - &cited);
    assert!(cited.is_subset(&numbers), "no rule has the numbers {:?}", &cited - &numbers);
}

/// rustfmt does not look inside the macros.
#[test]
fn lines_fit() {
    for (path, text) in sources() {
        let wide = text.lines().find(|line| line.chars().count() > WIDEST_LINE);
        assert_eq!(wide, None, "in {}", path.display());
    }
}

/// A rule is a paragraph with an arrow, and a comment `// NUMBER: intent`.
fn rule_numbers() -> Vec<String> {
    let mut numbers = Vec::new();
    for (path, text) in sources() {
        for paragraph in text.split("\n\n") {
            let code = paragraph.lines().filter(|line| !line.trim_start().starts_with("//"));
            let rules: usize = code.map(|line| line.matches("<--").count()).sum();
            let labels = paragraph.lines().filter_map(|line| line.trim_start().strip_prefix("// ")?.split_once(": "));
            let own: Vec<_> = labels.map(|it| it.0).filter(|it| is_number(it)).map(str::to_owned).collect();
            assert!(rules == own.len() && rules <= 1, "one number a rule, in {}:\n{paragraph}", path.display());
            numbers.extend(own);
        }
    }
    numbers
}

/// As in `BOUND-2`.
fn is_number(word: &str) -> bool {
    word.split_once('-').is_some_and(|(topic, index)| {
        topic.len() > 2 && topic.bytes().all(|it| it.is_ascii_uppercase()) && index.parse::<u32>().is_ok()
    })
}

fn sources() -> Vec<(PathBuf, String)> {
    let (mut pending, mut sources) = (vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src")], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(&path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let text = fs::read_to_string(&path).unwrap();
            sources.push((path, text));
        }
    }
    sources
}
