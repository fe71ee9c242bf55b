use crate::{allocation, function, program};
use colorstack_reports::baseline::Baseline;
use colorstack_reports::json::Problem;
use colorstack_reports::{Class, Classification};
use serde_json::Value;
use std::path::Path;

fn sample() -> Classification {
    program(vec![function("f", vec![allocation("größe", u64::MAX, Class::Unsafe, 7)])])
}

fn read(bytes: &[u8]) -> Result<Classification, String> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("saved.json");
    std::fs::write(&path, bytes).unwrap();
    Classification::read(&path).map_err(|error| error.to_string())
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

#[test]
fn a_file_saved_again_reads_the_same() {
    let text = sample().to_json();
    let sorted_and_indented = format!("{:#}", serde_json::from_str::<Value>(&text).unwrap());
    let saved = [
        text.clone().into_bytes(),
        sorted_and_indented.into_bytes(),
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('ö', "\\u00f6").into_bytes(),
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        latin1(&text),
    ];
    for bytes in saved {
        assert_eq!(read(&bytes), Ok(sample()));
    }
}

#[test]
fn a_refusal_names_the_file_the_cause_and_the_remedy() {
    let text = sample().to_json();
    let without_checksum = format!("{}}}", &text[..text.rfind(',').unwrap()]);
    let refused: [(Vec<u8>, &str); 11] = [
        (text.replace("\"unsafe\"", "\"safe\"").into(), "was edited"),
        (text.replace("\"closed\"", "\"extra\": 1, \"closed\"").into(), "was edited"),
        (without_checksum.into(), "no checksum"),
        (text.replace("\"unsafe\"", "\"fine\"").into(), "functions[0].allocations[0].class"),
        (text.replace("\"format\": 1", "\"format\": 2").into(), "format 2 is newer"),
        (text.as_bytes()[..40].into(), "cut short"),
        (text.replace("\"format\"", "format").into(), "line 2"),
        (b" \n".into(), "empty"),
        (b"[1]".into(), "not a classification"),
        ("[".repeat(100_000).into(), "recursion limit"),
        (latin1(&text.replace('ö', "\u{94}")), "code page"),
    ];
    for (bytes, cause) in refused {
        let message = read(&bytes).unwrap_err();
        assert!(["saved.json", cause, "--report json"].iter().all(|part| message.contains(part)), "{message}");
    }
}

#[test]
fn a_baseline_needs_only_what_is_compared() {
    let minimal = r#"{"format": 1, "functions": [{"name": "f", "allocations": [{"class": "safe"}]}]}"#;
    Baseline::from_json(minimal).unwrap();
    assert_eq!(Baseline::from_json(&minimal.replace('1', "9")).unwrap_err(), Problem::Newer(9));
    assert!(matches!(Baseline::from_json(r#"{"format": 1}"#), Err(Problem::Shape(_))));
}

#[test]
fn a_changed_verdict_changes_only_its_own_line_and_the_checksum() {
    let mut changed = sample();
    changed.functions[0].allocations[0].class = Class::Safe;
    let (before, after) = (sample().to_json(), changed.to_json());
    assert_eq!(before.lines().zip(after.lines()).filter(|(before, after)| before != after).count(), 2);
}

/// The file was written by release 0.1.0. It must never be regenerated.
#[test]
fn a_stored_file_of_format_1_is_still_read() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1.json");
    let stored = Classification::read(&path).unwrap();
    let verdict = |variable: &str| {
        let mut allocations = stored.functions.iter().flat_map(|function| &function.allocations);
        allocations.find(|allocation| allocation.variable.as_deref() == Some(variable)).map(|a| (a.class, a.size))
    };
    assert_eq!(verdict("counter"), Some((Class::Safe, Some(4))));
    assert_eq!(verdict("line"), Some((Class::Guarded, Some(40))));
    assert_eq!(verdict("table"), Some((Class::Unsafe, Some(24))));
    Baseline::read(&path).unwrap();
}
