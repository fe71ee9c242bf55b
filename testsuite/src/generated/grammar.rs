//! Expands the grammar in `shapes/`, whose notation `shapes/README.md` gives.

use anyhow::{Context, Result, bail};
use fastrand::Rng;
use std::collections::HashMap;

/// Deeper than this, every rule takes its first alternative, which must lead to an end.
const DEPTH_LIMIT: usize = 9;

pub struct Grammar {
    rules: HashMap<&'static str, Vec<Alternative>>,
}

struct Alternative {
    weight: u32,
    text: String,
}

impl Grammar {
    pub fn parse(files: &[&'static str]) -> Result<Self> {
        let mut rules: HashMap<_, Vec<Alternative>> = HashMap::new();
        let mut rule = "";
        for line in files.iter().flat_map(|file| file.lines()) {
            if let Some(name) = line.strip_prefix("== ") {
                rule = name;
            } else if line.starts_with(' ') {
                let last = rules.get_mut(rule).and_then(|alternatives| alternatives.last_mut());
                last.with_context(|| format!("`{line}` continues nothing"))?.text += &format!("\n{}", line.trim());
            } else if !line.is_empty() && !line.starts_with('#') {
                let (weight, text) = line.split_once(' ').unwrap_or((line, ""));
                let weight = weight.parse().with_context(|| format!("`{line}` does not start with a weight"))?;
                rules.entry(rule).or_default().push(Alternative { weight, text: text.to_owned() });
            }
        }
        Ok(Self { rules })
    }

    /// The C text of one program, whose entry point is `name`. All its other file-scope names start with `name` too.
    pub fn program(&self, name: &str, random: &mut Rng) -> Result<String> {
        let mut expansion =
            Expansion { grammar: self, random, name, fixed: HashMap::new(), hoisted: String::new(), uses: 0 };
        expansion.fixed.insert("NAME".to_owned(), name.to_owned());
        let text = expansion.rule("program", 0)?;
        Ok(format!("{}{text}\n", expansion.hoisted))
    }
}

struct Expansion<'a> {
    grammar: &'a Grammar,
    random: &'a mut Rng,
    name: &'a str,
    /// Rules in capitals, which are expanded once for the program.
    fixed: HashMap<String, String>,
    hoisted: String,
    uses: usize,
}

impl Expansion<'_> {
    fn rule(&mut self, rule: &str, depth: usize) -> Result<String> {
        if let Some(text) = self.fixed.get(rule) {
            return Ok(text.clone());
        }
        let Some(alternatives) = self.grammar.rules.get(rule) else { bail!("the grammar has no rule `{rule}`") };
        let recursive = alternatives.iter().any(|alternative| alternative.text.contains(&format!("@{rule}")));
        let total: u32 = alternatives.iter().map(|alternative| alternative.weight).sum();
        let mut ticket = if recursive && depth > DEPTH_LIMIT { 0 } else { self.random.u32(..total) };
        let mut chosen = 0;
        while let Some(rest) = ticket.checked_sub(alternatives[chosen].weight) {
            (ticket, chosen) = (rest, chosen + 1);
        }
        let text = self.alternative(&alternatives[chosen].text, depth)?;
        if rule.starts_with(char::is_uppercase) {
            self.fixed.insert(rule.to_owned(), text.clone());
        }
        Ok(text)
    }

    fn alternative(&mut self, template: &str, depth: usize) -> Result<String> {
        self.uses += 1;
        let unique = format!("{}_{}", self.name, self.uses);
        let (mut text, mut rest, mut bound) = (String::new(), template, HashMap::<_, String>::new());
        while let Some(start) = rest.find(['@', '$']) {
            let after = &rest[start + 1..];
            let (word, tail) =
                after.split_at(after.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(after.len()));
            text += &rest[..start];
            if rest[start..].starts_with('$') {
                text += &format!("{unique}_{word}");
            } else if let Some(earlier) = bound.get(word) {
                text.push_str(earlier);
            } else {
                let rule = word.trim_end_matches(|c: char| c.is_ascii_digit());
                let expanded = self.rule(rule, depth + 1)?;
                text += &expanded;
                if rule != word {
                    bound.insert(word, expanded);
                }
            }
            rest = tail;
        }
        text += rest;
        match text.split_once("~~") {
            Some((declarations, statements)) => {
                self.hoisted += &format!("{}\n", declarations.trim());
                Ok(statements.trim().to_owned())
            }
            None => Ok(text),
        }
    }
}
