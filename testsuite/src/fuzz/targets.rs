//! What is fuzzed, and what each reader must do.

use super::{Samples, Target, spoil};
use crate::{Finished, Run, Scratch, command};
use anyhow::{Result, ensure};
use colorstack_facts::load::{Format, recognise};
use colorstack_reports::{Class, Classification};
use fastrand::Rng;
use std::time::Duration;

pub const TARGETS: [Target; 10] = [
    Target { name: "headers", quick: 20_000, make: spoilt_header, check: check_header },
    Target { name: "json", quick: 500, make: |it, random| spoil::bytes(it.json.as_bytes(), random), check: check_json },
    Target { name: "bitcode", quick: 40, make: |it, random| spoil::bytes(&it.bitcode, random), check: check_module },
    Target { name: "ir", quick: 20, make: |it, random| spoil::ir(&it.text, random), check: check_module },
    Target { name: "tagged", quick: 20, make: |it, random| spoil::ir(&it.tagged_text, random), check: check_tagged },
    Target { name: "classification", quick: 15, make: resealed, check: check_classification },
    Target { name: "baseline", quick: 15, make: resealed, check: check_baseline },
    Target { name: "models", quick: 20, make: |_, random| spoil::words(MODELS, random), check: check_models },
    Target { name: "arguments", quick: 15, make: |_, random| spoil::words(ARGUMENTS, random), check: check_arguments },
    Target { name: "formats", quick: 3, make: calls_with_formats, check: check_formats },
];

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

const MODELS: &str = "size item: aarch64=16 x86_64=8 # a comment
keep(p): reads p[4 * item]; scans p; zeroes p[*]; returns within p[8]
printf, other(format, ...): prints format; yields -1 to format
memset(to, c, n): fills to[n] with c; copies to[n] to to; stores after to[n] at to; calls any function
";

const ARGUMENTS: &str = "-c 'a b.c' -o \"a.o\" -DTEXT=\\\"x\\ y\\\" @nested -O2 -x c\r\n-MD -MF a.d -Wl,-z,now \
                         --colorstack-protect=writes -static -flto=thin -Xlinker -v -- b.c";

/// Runs a command in the scratch folder. Its status must be 0, or one of `refusals` and come with a message.
fn answers(scratch: &Scratch, name: &str, arguments: &[&str], refusals: &[i32]) -> Result<Finished> {
    let finished = command(name).args(arguments).current_dir(scratch.dir()).finish_within(PATIENCE, &[])?;
    let Finished { status, stderr, .. } = &finished;
    let is_refusal = status.code().is_some_and(|code| refusals.contains(&code)) && !stderr.is_empty();
    let is_bug = stderr.contains("panicked") || stderr.contains("a bug in colorstack");
    ensure!((status.success() || is_refusal) && !is_bug, "{name} ended with {status}: {stderr:.600}");
    Ok(finished)
}

fn holding(input: &[u8]) -> Result<Scratch> {
    let scratch = Scratch::new()?;
    scratch.write("input", input)?;
    Ok(scratch)
}

/// Only the start of a file is read without LLVM.
fn spoilt_header(samples: &Samples, random: &mut Rng) -> Vec<u8> {
    let wrapper = [0x0b17_c0de, 0, 20, samples.bitcode.len() as u32, 0].map(u32::to_le_bytes).concat();
    let file = [if random.bool() { &wrapper[..] } else { &[] }, &samples.bitcode].concat();
    [&spoil::bytes(&file[..64], random), &file[64..]].concat()
}

fn check_header(_: &Samples, input: &[u8]) -> Result<()> {
    if recognise(input) == Ok(Format::Bitcode) {
        ensure!(recognise(&input[..input.len() / 2]).is_err(), "half the file passes for bitcode");
    }
    Ok(())
}

fn check_json(samples: &Samples, input: &[u8]) -> Result<()> {
    if let Ok(read) = Classification::from_json(&String::from_utf8_lossy(input)) {
        ensure!(read.to_json() == samples.json, "a change went unnoticed");
    }
    Ok(())
}

/// Whatever the instrumenter makes of a module, the verifier must accept.
fn check_module(_: &Samples, input: &[u8]) -> Result<()> {
    let scratch = holding(input)?;
    let steps: [(_, &[_], &[_]); 3] = [
        ("colorstack-analyze", &["input", "--report", "json", "-o", "classes"], &[2]),
        ("colorstack-instrument", &["input", "--classification", "classes", "-o", "tagged"], &[2]),
        ("colorstack-verify", &["tagged"], &[]),
    ];
    for (name, arguments, refusals) in steps {
        if !answers(&scratch, name, arguments, refusals)?.status.success() {
            break;
        }
    }
    Ok(())
}

fn check_tagged(_: &Samples, input: &[u8]) -> Result<()> {
    answers(&holding(input)?, "colorstack-verify", &["input"], &[1, 2]).map(drop)
}

/// With a new checksum if it is still a classification, so that the change reaches the code behind the reader.
fn resealed(samples: &Samples, random: &mut Rng) -> Vec<u8> {
    let tree = spoil::json(&samples.json, random);
    serde_json::from_value::<Classification>(tree.clone())
        .map_or_else(|_| tree.to_string(), |it| it.to_json())
        .into_bytes()
}

fn check_classification(samples: &Samples, input: &[u8]) -> Result<()> {
    let (scratch, module) = (holding(input)?, samples.module.to_string_lossy());
    answers(&scratch, "colorstack-instrument", &[&module, "--classification", "input", "-o", "tagged"], &[2])?;
    let views: [&[_]; 3] = [&["--report", "html"], &["--report", "sarif"], &["--explain", "escaping"]];
    for view in views {
        answers(
            &scratch,
            "colorstack-analyze",
            &[&["--from-classification", "input", "-o", "report"], view].concat(),
            &[2],
        )?;
    }
    Ok(())
}

fn check_baseline(samples: &Samples, input: &[u8]) -> Result<()> {
    let current = samples.classification.to_string_lossy();
    let arguments = ["--from-classification", &current, "--baseline", "input", "--fail-on", "regression"];
    answers(&holding(input)?, "colorstack-analyze", &arguments, &[1, 2]).map(drop)
}

fn check_models(samples: &Samples, input: &[u8]) -> Result<()> {
    let arguments = [&samples.module.to_string_lossy(), "--models", "input"];
    answers(&holding(input)?, "colorstack-analyze", &arguments, &[2]).map(drop)
}

/// With `-###`, clang only says what it would run.
fn check_arguments(_: &Samples, input: &[u8]) -> Result<()> {
    let scratch = holding(input)?;
    scratch.write("nested", "\u{feff}-g")?;
    answers(&scratch, "colorstack-cc", &["-###", "@input"], &[1, 2]).map(drop)
}

/// Each format starts with a conversion that overflows the buffer, and goes on at random.
fn calls_with_formats(_: &Samples, random: &mut Rng) -> Vec<u8> {
    const FORMAT: &str = "%-*ld %% %s %.4s %.*s %m %1$s %hhn %7s %3[]%^] %2c %Lf %*2$d %ls %p";
    let mut module = String::from("declare i32 @printf(ptr, ...)\ndeclare i32 @scanf(ptr, ...)\n");
    for number in 0..200 {
        let (callee, start) = if random.bool() { ("printf", "%ln") } else { ("scanf", "%9s") };
        let rest = spoil::words(&FORMAT[random.usize(..FORMAT.len())..], random);
        let bytes: Vec<u8> =
            start.bytes().chain(rest.into_iter().take(500)).chain(random.bool().then_some(0)).collect();
        let text: String = bytes.iter().map(|byte| format!("\\{byte:02X}")).collect();
        let more = ["ptr %other", "i32 7", "double 1.0", "ptr null"];
        let more: String = (0..random.usize(..12)).map(|_| format!(", {}", more[random.usize(..more.len())])).collect();
        module += &format!(
            "@format{number} = constant [{} x i8] c\"{text}\"
             define void @f{number}() {{
               %buffer = alloca i32
               %other = alloca [16 x i8]
               call i32 (ptr, ...) @{callee}(ptr @format{number}, ptr %buffer{more})
               ret void
             }}\n",
            bytes.len()
        );
    }
    module.into_bytes()
}

fn check_formats(_: &Samples, input: &[u8]) -> Result<()> {
    let report = answers(&holding(input)?, "colorstack-analyze", &["input", "--report", "json"], &[])?;
    for function in Classification::from_json(&report.text())?.functions {
        ensure!(function.allocations[0].class != Class::Safe, "the buffer of `{}` is called safe", function.name);
    }
    Ok(())
}
