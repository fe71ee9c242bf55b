//! SARIF 2.1.0, for code scanning.

mod limits;

use crate::baseline::Review;
use crate::catalog::Description;
use crate::names::{brief_name, counted, demangle, demangle_quoted, stable_name};
use crate::places::function_at;
use crate::remedies::Remedies;
use crate::report::{Entry, Repeats, Report, base_name};
use crate::unseen::Unseen;
use crate::{Class, Location, OutsideKind, Step, StepKind};
use limits::{Budget, MOST_STEPS};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::path::Path;

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT: &str = "%SRCROOT%";
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// Unsafe allocations are warnings. Protected ones that rest on a hint or a user's model are notes.
///
/// Paths are relative to `project`. Code scanning refuses a result without a file, so one that has no debug info is
/// placed in `module`. What code scanning has no room for is left out, and a notification says so.
pub fn render(report: &Report, project: &Path, module: &Path) -> String {
    render_with(report, &Unseen::new(report.classification, &[]), None, project, module).0
}

/// Also gives the sentences that say what was left out. The regressions in `review` are the last to go.
#[doc(hidden)]
pub fn render_with(
    report: &Report,
    unseen: &Unseen,
    review: Option<&Review>,
    project: &Path,
    module: &Path,
) -> (String, Vec<String>) {
    let mut seen = Repeats::default();
    // All allocations are numbered, so that mending one or leaving it out leaves its namesakes' fingerprints alone.
    let identities: Vec<_> = report.entries.iter().map(|entry| seen.number(identity(entry))).collect();
    let ranked = limits::ranked(report, review);
    let mut budget = Budget::largest(ranked.len());
    loop {
        let remedies = Remedies::of(report.classification);
        let mut writer = Writer { report, remedies, project, module, rules: Vec::new(), artifacts: BTreeMap::new() };
        let kept: BTreeMap<_, _> = ranked.iter().zip(0..budget.results).collect();
        let results = kept.into_iter().map(|(&index, rank)| {
            let fingerprint = format!("{:x}", Sha256::digest(&identities[index]));
            writer.result(&report.entries[index], &fingerprint[..32], rank < budget.flows)
        });
        let (results, omissions) = (results.collect(), budget.omissions(report, &ranked));
        let file = writer.log(results, unseen, &omissions);
        match budget.smaller_for(&file) {
            Some(smaller) => budget = smaller,
            None => return (file, omissions),
        }
    }
}

struct Writer<'a> {
    report: &'a Report<'a>,
    remedies: Remedies,
    project: &'a Path,
    module: &'a Path,
    rules: Vec<Value>,
    /// The `artifactLocation` of each source file that was named.
    artifacts: BTreeMap<&'a str, Value>,
}

impl<'a> Writer<'a> {
    fn log(&self, results: Vec<Value>, unseen: &Unseen, omissions: &[String]) -> String {
        let (report, classification) = (self.report, self.report.classification);
        let omissions = omissions.iter().map(|text| json!({"level": "warning", "message": message(text)}));
        let notifications: Vec<_> = omissions.chain(self.notifications(unseen)).collect();
        let mut log = json!({
            "$schema": SCHEMA,
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {"name": "colorstack", "version": classification.version, "rules": self.rules}},
                "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notifications}],
                "originalUriBaseIds": {ROOT: {"description": {"text": "The root of the program's sources."}}},
                "columnKind": "utf16CodeUnits",
                "results": null,
                "properties": {
                    "moduleHash": classification.module_hash,
                    "allocations": report.total().count,
                    "protected": report.protected().count,
                },
            }],
        });
        // The macro would copy them.
        log["runs"][0]["results"] = results.into();
        format!("{log:#}\n")
    }

    fn result(&mut self, entry: &'a Entry, fingerprint: &str, with_flow: bool) -> Value {
        let allocation = entry.allocation;
        let (reason, users_word) = (&allocation.reasons[0], allocation.users_word());
        let rule = match allocation.class {
            Class::Unsafe => unsafe_rule(&self.remedies.describe(reason.kind)),
            Class::Safe | Class::Guarded => trust_rule(),
        };
        let size = allocation.size.map_or("dynamic size".into(), |size| counted(size, "byte"));
        let text = format!(
            "`{}` ({size}) in `{}` is {}: {}.{}",
            entry.name(),
            brief_name(&entry.function.name),
            allocation.class.name(),
            demangle_quoted(&reason.message),
            users_word.map_or(String::new(), |word| format!(" The verdict {word}.")),
        );
        let physical = match self.report.position(entry) {
            Some((file, line)) => json!({"artifactLocation": self.artifact(file), "region": {"startLine": line}}),
            None => self.in_module(),
        };
        let mut result = json!({
            "ruleId": rule["id"],
            "level": rule["defaultConfiguration"]["level"],
            "message": message(&text),
            "locations": [{"physicalLocation": physical, "logicalLocations": logical(&entry.function.name)}],
            "partialFingerprints": {"colorstackAllocation/v1": fingerprint, "primaryLocationLineHash": fingerprint},
            "properties": {"class": allocation.class, "size": allocation.size, "restsOn": allocation.rests_on},
        });
        result["ruleIndex"] = self.rule_index(rule).into();
        if with_flow && !reason.steps.is_empty() {
            result["codeFlows"] = json!([{"threadFlows": [{"locations": self.flow(&reason.steps)}]}]);
        }
        result
    }

    fn rule_index(&mut self, rule: Value) -> usize {
        self.rules.iter().position(|known| known["id"] == rule["id"]).unwrap_or_else(|| {
            self.rules.push(rule);
            self.rules.len() - 1
        })
    }

    fn flow(&mut self, steps: &'a [Step]) -> Vec<Value> {
        let mut depth = 0u32;
        let mut flow = Vec::new();
        for step in steps {
            let mut text = demangle_quoted(&step.note);
            if step.locations.len() > 1 {
                let frames = self.report.frames(step);
                let callers = frames.locations.iter().map(|location| function_at(step, location));
                let callers: Vec<_> = frames.within.into_iter().chain(callers).collect();
                text += &format!(" (in `{}`)", callers.join("`, inlined into `"));
            }
            let physical = match self.report.place(step) {
                Some(place) => self.physical(place),
                None => {
                    text += &format!(": {}", step.ir.trim());
                    self.in_module()
                }
            };
            let location = json!({
                "physicalLocation": physical,
                "logicalLocations": logical(&step.function),
                "message": message(&text),
            });
            flow.push(json!({"location": location, "nestingLevel": depth}));
            match step.kind {
                StepKind::Passed => depth += 1,
                StepKind::Returned => depth = depth.saturating_sub(1),
                _ => {}
            }
        }
        if flow.len() > MOST_STEPS {
            flow.drain(MOST_STEPS / 2..flow.len() - MOST_STEPS / 2);
        }
        flow
    }

    fn physical(&mut self, place: &'a Location) -> Value {
        let mut region = json!({"startLine": place.line});
        if let Some(column) = self.report.sources.utf16_column(place) {
            region["startColumn"] = column.into();
        }
        json!({"artifactLocation": self.artifact(&place.file), "region": region})
    }

    fn in_module(&self) -> Value {
        let within =
            self.module.canonicalize().ok().and_then(|path| Some(path.strip_prefix(self.project).ok()?.into()));
        let path: std::path::PathBuf = within.or(self.module.file_name().map(Into::into)).unwrap_or_default();
        json!({"artifactLocation": artifact_location(&path), "region": {"startLine": 1}})
    }

    fn artifact(&mut self, file: &'a str) -> Value {
        let locate = || artifact_location(&self.report.sources.relative_path(file, self.project));
        self.artifacts.entry(file).or_insert_with(locate).clone()
    }

    fn notifications(&self, unseen: &Unseen) -> Vec<Value> {
        let files: Vec<_> = unseen.files().map(str::to_owned).collect();
        let unknown = unseen.callees(OutsideKind::Unknown).into_iter().map(|callee| callee.name).collect();
        let lists = [
            ("Linked in without analysis", files),
            ("Unknown functions", unknown),
            ("May read any stack", unseen.stack_readers()),
        ];
        let lists = (lists.into_iter().filter(|(_, names)| !names.is_empty()))
            .map(|(title, names)| format!("{title}: {}.", names.join(", ")));
        let sources = (self.artifacts.keys().filter(|file| !self.report.sources.is_rust_library(file)))
            .filter_map(|file| Some(format!("The source {file} {}.", self.report.sources.status(file).note()?)));
        lists
            .chain(unseen.why_open())
            .chain(sources)
            .map(|text| json!({"level": "note", "message": message(&text)}))
            .collect()
    }
}

/// What names an allocation across edits and checkouts.
fn identity(entry: &Entry) -> String {
    let file = entry.function.file.as_deref().map_or("", base_name);
    format!("{file}\0{}\0{}", stable_name(&entry.function.name), entry.allocation.variable.as_deref().unwrap_or(""))
}

fn unsafe_rule(description: &Description) -> Value {
    let meaning = format!("{} The allocation is therefore unsafe: hardening does not protect it.", description.meaning);
    rule(&description.id, "warning", description.title, &meaning, description.remedy)
}

fn trust_rule() -> Value {
    rule(
        "taken-on-trust",
        "note",
        "Protected on trust",
        "The verdict rests on a hint or a user model. If that is wrong, the allocation can corrupt protected memory.",
        "Check that the hint or the model is still true of the code.",
    )
}

fn rule(id: &str, level: &str, title: &str, meaning: &str, remedy: &str) -> Value {
    let name: String = id.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
    json!({
        "id": id,
        "name": name,
        "shortDescription": {"text": title},
        "fullDescription": {"text": meaning},
        "help": {"text": format!("{meaning} {remedy}"), "markdown": format!("{meaning}\n\n**Remedy.** {remedy}")},
        "defaultConfiguration": {"level": level},
        "properties": {"tags": ["security", "memory-safety"]},
    })
}

fn logical(symbol: &str) -> Value {
    json!([{"kind": "function", "fullyQualifiedName": demangle(symbol), "decoratedName": symbol}])
}

fn artifact_location(path: &Path) -> Value {
    let uri = percent_encode(path.as_os_str().as_encoded_bytes(), ESCAPED_IN_PATHS).to_string();
    if path.is_absolute() { json!({"uri": format!("file://{uri}")}) } else { json!({"uri": uri, "uriBaseId": ROOT}) }
}

/// In SARIF's plain text, braces make placeholders and `[text](target)` makes a link.
fn message(text: &str) -> Value {
    let text = text.replace('{', "{{").replace('}', "}}");
    json!({"text": if text.contains("](") { text.replace('[', "\\[").replace(']', "\\]") } else { text }})
}
