//! Malformed, edited and newer JSON, given to each option that reads a classification.

use crate::{program, refuses};
use anyhow::Result;
use colorstack_reports::{Analysis, Class, Classification, StackReader};
use colorstack_testsuite::{Scratch, command};
use std::fs;
use std::path::Path;

fn instrument_refuses(scratch: &Scratch, module: &Path, json: &Path, cause: &str) -> Result<()> {
    let output = scratch.write("earlier.bc", "earlier")?;
    let mut instrument = command("colorstack-instrument");
    instrument.arg(module).arg("--classification").arg(json).arg("-o").arg(&output);
    refuses(&mut instrument, &[&json.to_string_lossy(), cause, "colorstack-analyze"])?;
    assert_eq!(fs::read(output)?, b"earlier");
    Ok(())
}

#[test]
fn malformed_and_newer_json() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = program(&scratch)?;
    let good = fs::read_to_string(scratch.analyze(&module, &[])?)?;
    for (text, cause) in [
        (String::new(), "empty"),
        (good[..good.len() / 2].to_owned(), "cut short"),
        (good.replacen(':', ";", 1), "not valid JSON"),
        ("[".repeat(1_000_000), "not valid JSON"),
        ("[1, 2]".to_owned(), "not a classification"),
        (good.replace("\"format\": 1", "\"format\": 2"), "format 2 is newer"),
        (good.replace("\"unsafe\"", "\"splendid\""), "splendid"),
    ] {
        let json = scratch.write("bad.json", text)?;
        instrument_refuses(&scratch, &module, &json, cause)?;
        refuses(command("colorstack-analyze").arg("--from-classification").arg(&json), &["bad.json", cause])?;
        refuses(command("colorstack-analyze").arg(&module).arg("--baseline").arg(&json), &["bad.json", cause])?;
    }
    Ok(())
}

#[test]
fn an_edited_verdict() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = program(&scratch)?;
    let good = fs::read_to_string(scratch.analyze(&module, &[])?)?;
    instrument_refuses(
        &scratch,
        &module,
        &scratch.write("edited.json", good.replace("\"unsafe\"", "\"safe\""))?,
        "edited",
    )
}

/// The checksum is no secret, so a tool may seal what it has changed.
#[test]
fn a_sealed_classification_that_does_not_fit() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = program(&scratch)?;
    let good = scratch.classify(&module, &[])?;
    assert_eq!(good.functions[0].allocations[0].class, Class::Unsafe);
    type Edit = fn(&mut Classification);
    let edits: [(Edit, &str); 5] = [
        (|edited| edited.module_hash = "0".repeat(64), "another module"),
        (|edited| edited.functions.clear(), "does not fit"),
        (|edited| edited.functions[0].allocations.clear(), "does not fit"),
        (|edited| edited.functions[0].allocations[0].instruction = u32::MAX, "does not fit"),
        (|edited| edited.functions[0].trust.parameters.push(0), "does not fit"),
    ];
    for (edit, cause) in edits {
        let mut edited = good.clone();
        edit(&mut edited);
        instrument_refuses(&scratch, &module, &scratch.write("sealed.json", edited.to_json())?, cause)?;
    }
    Ok(())
}

#[test]
fn a_sealed_reader_that_does_not_fit() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = program(&scratch)?;
    let classification = scratch.classify(&module, &[])?;
    let known = &classification.functions[0].name;
    for (name, function, read) in [(known.as_str(), u32::MAX, 0), (known, 0, u32::MAX), ("another", 0, 0)] {
        let stack_readers = vec![StackReader { name: name.into(), function, inlined: false, reads: vec![read] }];
        let edited = Analysis { classification: classification.clone(), stack_readers, ..Analysis::default() };
        instrument_refuses(&scratch, &module, &scratch.write("sealed.json", edited.to_json())?, "does not fit")?;
    }
    Ok(())
}

#[test]
fn files_that_are_no_json_at_all() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = program(&scratch)?;
    for path in [scratch.dir(), &scratch.path("missing.json"), &module, Path::new("/dev/zero")] {
        let name = path.to_string_lossy();
        let mut instrument = command("colorstack-instrument");
        refuses(
            instrument.arg(&module).arg("--classification").arg(path).arg("-o").arg(scratch.path("out.bc")),
            &[&name],
        )?;
        for option in ["--baseline", "--models"] {
            refuses(command("colorstack-analyze").arg(&module).arg(option).arg(path), &[&name])?;
        }
    }
    Ok(())
}
