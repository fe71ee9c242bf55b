//! What programs read: the classification, SARIF and the facts.

use crate::{MODELS, SOURCE, Sample, assert_has, line_of};
use anyhow::Result;
use colorstack_testsuite::{Run, Scratch, command, fixture};
use serde_json::{Value, json};
use std::process::Command;

/// From Debian's `python3-jsonschema`.
const VALIDATOR: &str = "/usr/bin/jsonschema";

#[test]
fn real_output_fits_the_schema() -> Result<()> {
    let scratch = Scratch::new()?;
    let schema = scratch.write("schema.json", command("colorstack-analyze").arg("--print-schema").succeed()?)?;
    let sources = [
        ("fixtures/reports/sample.c", ["-O1", "-g"]),
        ("fixtures/reports/outside.c", ["-O1", "-g"]),
        ("cases/classify/bounds.c", ["-O2", "-g0"]),
        ("cases/classify/guarded.c", ["-O2", "-g"]),
        ("cases/classify/library_calls.c", ["-O0", "-g"]),
        ("cases/classify/stored_pointers.c", ["-O0", "-g"]),
        ("cases/runs/variadic.c", ["-O2", "-g"]),
        ("cases/runs/dynamic_sizes.c", ["-O2", "-g"]),
    ];
    let mut validator = Command::new(VALIDATOR);
    for (source, flags) in sources {
        validator.arg("-i").arg(scratch.analyze(&scratch.compile(&fixture(source), &flags)?, &[])?);
    }
    validator.arg(&schema).succeed()?;

    let wrong = std::fs::read_to_string(scratch.path("sample.json"))?.replace("\"guarded\"", "\"fine\"");
    let refused = Command::new(VALIDATOR).arg("-i").arg(scratch.write("wrong.json", wrong)?).arg(&schema).finish()?;
    assert_has(&refused.stderr, &["'fine' is not one of"]);
    Ok(())
}

#[test]
fn a_saved_classification_gives_the_same_reports() -> Result<()> {
    let sample = Sample::new()?;
    let direct = sample.analyze("--report sarif --save-classification saved.json").succeed()?;
    let flags = ["--from-classification", "saved.json", "--report", "sarif"];
    assert_eq!(command("colorstack-analyze").current_dir(sample.0.dir()).args(flags).succeed()?, direct);
    assert_eq!(sample.analyze("--report json").succeed()?, sample.read("saved.json")?);
    Ok(())
}

#[test]
fn models_saved_by_a_windows_editor_read_the_same() -> Result<()> {
    let sample = Sample::new()?;
    let expected = sample.analyze("--report json").succeed()?;
    let text = format!("\u{FEFF}{}", MODELS.replace('\n', "\r\n"));
    sample.0.write("sample.models", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>())?;
    assert_eq!(sample.analyze("--report json").succeed()?, expected);
    Ok(())
}

fn sarif_run(sample: &Sample) -> Result<Value> {
    let mut log: Value = serde_json::from_str(&sample.analyze("--report sarif").succeed()?)?;
    assert_eq!(log["version"], "2.1.0");
    Ok(log["runs"][0].take())
}

fn each(array: &Value, pointer: &str) -> Value {
    array.as_array().into_iter().flatten().map(|item| item.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn sarif_has_rules_flows_relative_paths_and_stable_fingerprints() -> Result<()> {
    let sample = Sample::new()?;
    let run = sarif_run(&sample)?;
    let results = &run["results"];
    assert_eq!(each(results, "/ruleId"), json!(["out-of-bounds", "out-of-bounds", "taken-on-trust", "taken-on-trust"]));
    assert_eq!(each(results, "/ruleIndex"), json!([0, 0, 1, 1]));
    assert_has(&run["tool"]["driver"]["rules"][0]["help"]["markdown"].to_string(), &["Remedy"]);
    assert_has(&results[3]["message"].to_string(), &["rests on the user model of `modelled`"]);
    assert_eq!(each(results, "/locations/0/physicalLocation/artifactLocation/uri"), json!(vec!["sample.c"; 4]));
    let flow =
        each(&results[0]["codeFlows"][0]["threadFlows"][0]["locations"], "/location/physicalLocation/region/startLine");
    assert_eq!(flow, json!(["char table", "update(table", "bytes[at]"].map(line_of)));

    let elsewhere = Sample::new()?;
    elsewhere.build(&format!("\n\n{SOURCE}"), "-g")?;
    let fingerprints = |results: &Value| each(results, "/partialFingerprints/primaryLocationLineHash");
    assert!(fingerprints(results)[0].is_string());
    assert_eq!(fingerprints(&sarif_run(&elsewhere)?["results"]), fingerprints(results));

    elsewhere.build(SOURCE, "-g0")?;
    let location = &sarif_run(&elsewhere)?["results"][0]["locations"][0];
    assert_eq!(location["physicalLocation"]["artifactLocation"]["uri"], "sample.bc");
    Ok(())
}

#[test]
fn each_dumped_relation_is_a_table() -> Result<()> {
    let sample = Sample::new()?;
    sample.analyze("--dump-facts facts").succeed()?;
    let mut all = String::new();
    for file in std::fs::read_dir(sample.0.path("facts"))? {
        let path = file?.path();
        let text = std::fs::read_to_string(&path)?;
        let widths: std::collections::BTreeSet<_> = text.lines().map(|line| line.matches('\t').count()).collect();
        assert!(path.extension().is_some_and(|ending| ending == "tsv") && widths.len() <= 1, "{path:?}");
        all += &text;
    }
    assert_has(&all, &["lookup"]);
    Ok(())
}
