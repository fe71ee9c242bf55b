//! Writes the source of a module of scenarios.
//!
//! Its scenarios share no function that takes a pointer, and no signature of an indirect call. So the verdicts in one
//! do not depend on the others, and it behaves the same when it is built alone.

use super::parts::Part;
use super::scenario::Scenario;
use anyhow::{Context, Result, bail};

/// Every name at file scope starts with this and the scenario's index in the module.
const PREFIX: &str = "scenario";
const SIGNATURE_TYPES: [&str; 6] = ["char", "short", "int", "long", "float", "double"];
const SIGNATURE_LENGTH: u32 = 5;
const MOST_LAYERS: usize = 10;

/// With more, two of them would share a signature.
pub(super) const MOST_SCENARIOS: usize = SIGNATURE_TYPES.len().pow(SIGNATURE_LENGTH) / MOST_LAYERS;

pub(super) fn module(scenarios: &[&Scenario], is_open: bool) -> Result<String> {
    let (mut text, mut table) = ("#include \"scenario.h\"\n".to_owned(), String::new());
    for (index, scenario) in scenarios.iter().enumerate() {
        let mut expansion = Expansion { layers: layers(scenario), scenario, index, file_scope: String::new() };
        let body = expansion.layer(0).with_context(|| format!("cannot write {scenario}"))?;
        let entry = format!("{PREFIX}{index}_run");
        text += &format!("\n// {scenario}\n{}static void {entry}(void) {{\nLOCALS;\n{body}}}\n", expansion.file_scope);
        let forks = u8::from(scenario.parts().any(|part| part.forks));
        table += &format!("{{{entry}, {}, {forks}}},\n", scenario.misdeed.tries);
    }
    if is_open {
        text += "\nvoid opens_the_module(void) { outside_nothing(); }\n";
    }
    Ok(format!("{text}\nconst struct scenario scenarios[] = {{\n{table}{{0}}}};\n"))
}

/// The index of the scenario that a line of a tool's message names a function of.
pub(super) fn scenario_named_in(line: &str) -> Option<usize> {
    line.split(PREFIX).skip(1).find_map(|rest| rest.split_once('_')?.0.parse().ok())
}

/// One section of a part. It encloses the next layer.
#[derive(Clone, Copy)]
struct Layer<'a> {
    part: &'a Part,
    section: &'static str,
    /// Which route of the chain it is.
    position: usize,
}

fn layers<'a>(scenario: &Scenario<'a>) -> Vec<Layer<'a>> {
    let &Scenario { setting, scope, holder, misdeed, .. } = scenario;
    let layer = |(part, section)| Layer { part, section, position: 0 };
    let owner = if misdeed.owns_buffer() { (misdeed, "owner") } else { (scope, "body") };
    let before = [(holder, "outer"), owner, (holder, "body"), (misdeed, "body")];
    let routes = scenario.routes.iter().enumerate().map(|(position, part)| Layer { part, section: "body", position });
    let before = setting.map(|part| (part, "body")).into_iter().chain(before).map(layer);
    before.chain(routes).chain([layer((misdeed, "deed"))]).collect()
}

struct Expansion<'a> {
    scenario: &'a Scenario<'a>,
    layers: Vec<Layer<'a>>,
    index: usize,
    file_scope: String,
}

impl Expansion<'_> {
    /// The statements of a layer and all within it.
    fn layer(&mut self, depth: usize) -> Result<String> {
        let Some(layer) = self.layers.get(depth) else { return Ok("STORE(p[2]);\n".to_owned()) };
        let Some(template) = layer.part.section(layer.section, self.scenario.build.is_cxx) else {
            return self.layer(depth + 1);
        };
        let text = self.substitute(template, depth)?;
        let (file_scope, statements) = text.split_once("~~\n").unwrap_or(("", &text));
        self.file_scope += file_scope;
        Ok(format!("{{\n{statements}}}\n"))
    }

    fn substitute(&mut self, template: &str, depth: usize) -> Result<String> {
        let (mut text, mut rest) = (String::new(), template);
        while let Some(start) = rest.find(['@', '$']) {
            let after = &rest[start + 1..];
            let length = after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(after.len());
            let (word, tail) = after.split_at(length);
            text += &rest[..start];
            if rest[start..].starts_with('$') {
                text += &format!("{PREFIX}{}_{depth}_{word}", self.index);
            } else {
                text += self.placeholder(word, depth)?.trim_end();
            }
            rest = tail;
        }
        Ok(text + rest)
    }

    fn placeholder(&mut self, word: &str, depth: usize) -> Result<String> {
        Ok(match word {
            "next" => self.layer(depth + 1)?,
            "position" => self.layers[depth].position.to_string(),
            "parameters" => self.signature(depth).join(", "),
            "arguments" => vec!["0"; SIGNATURE_LENGTH as usize].join(", "),
            "setup" => (0..self.layers.len()).map(|other| self.aside(other, "setup")).collect::<Result<_>>()?,
            "take" => {
                let takes = (0..depth).map(|earlier| self.aside(earlier, "take")).collect::<Result<Vec<_>>>()?;
                takes.into_iter().rfind(|text| !text.is_empty()).unwrap_or_default()
            }
            _ => bail!("`@{word}` has no meaning"),
        })
    }

    /// A section that goes with a part's body, and that another layer inserts.
    fn aside(&mut self, depth: usize, section: &str) -> Result<String> {
        let layer = self.layers[depth];
        let template = layer.part.section(section, self.scenario.build.is_cxx).filter(|_| layer.section == "body");
        self.substitute(template.unwrap_or_default(), depth)
    }

    /// Parameter types that no other layer in the module has.
    fn signature(&self, depth: usize) -> Vec<&'static str> {
        let (number, base) = (self.index * MOST_LAYERS + depth, SIGNATURE_TYPES.len());
        (0..SIGNATURE_LENGTH).map(|digit| SIGNATURE_TYPES[number / base.pow(digit) % base]).collect()
    }
}
