//! A few source lines, made fit to show.

use crate::names::printable;
use serde::Serialize;

/// How many characters of a long line are kept.
const MAX_WIDTH: usize = 160;
/// How many of those stand before the marked token.
const LEAD: usize = 60;
const TAB: &str = "    ";

/// Printable lines, with tabs expanded and their common indentation removed.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Excerpt {
    pub above: Vec<String>,
    pub line: Line,
    pub below: Vec<String>,
}

/// A line, split around the token at the location's column. Without a column, all of it is `before`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Line {
    pub before: String,
    pub token: String,
    pub after: String,
}

impl Excerpt {
    pub(super) fn new(lines: &[String], index: usize, offset: Option<usize>, context: usize) -> Self {
        let plain = |lines: &[String]| lines.iter().map(|line| shown(&head(line, MAX_WIDTH))).collect();
        let mut excerpt = Self {
            above: plain(&lines[index.saturating_sub(context)..index]),
            line: Line::new(&lines[index], offset),
            below: plain(&lines[index + 1..lines.len().min(index + 1 + context)]),
        };
        excerpt.remove_indentation();
        excerpt
    }

    fn remove_indentation(&mut self) {
        let indentation = |line: &str| line.len() - line.trim_start_matches(' ').len();
        let others = self.above.iter().chain(&self.below).filter(|line| !line.trim().is_empty());
        let common = others.map(|line| indentation(line)).fold(indentation(&self.line.before), usize::min);
        for line in self.above.iter_mut().chain(&mut self.below).chain([&mut self.line.before]) {
            line.drain(..common.min(indentation(line)));
        }
    }
}

impl Line {
    /// Marks `name`, unless a token is marked already. Debug info gives a declaration no column.
    pub fn point_at(&mut self, name: &str) {
        // rustc's column is that of the whole pattern.
        if self.token == "mut" && name != "mut" {
            let mut rest = Self { before: self.after.clone(), token: String::new(), after: String::new() };
            rest.point_at(name);
            if !rest.token.is_empty() {
                *self = Self { before: format!("{}mut{}", self.before, rest.before), ..rest };
            }
        }
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let text = &self.before;
        let whole = |&at: &usize| !text[..at].ends_with(in_word) && !text[at + name.len()..].starts_with(in_word);
        if let Some(at) = text.match_indices(name).map(|(at, _)| at).find(whole).filter(|_| self.token.is_empty()) {
            self.after = self.before.split_off(at + name.len());
            self.token = self.before.split_off(at);
        }
    }

    fn new(line: &str, offset: Option<usize>) -> Self {
        let Some((before, rest)) = offset.and_then(|offset| line.split_at_checked(offset)) else {
            return Self { before: shown(&head(line, MAX_WIDTH)), token: String::new(), after: String::new() };
        };
        let word = rest.chars().take(LEAD).take_while(|&c| c.is_alphanumeric() || c == '_').count();
        let (token, after) = rest.split_at(end_of(rest, word.max(1)));
        let before = if end_of(line, MAX_WIDTH) < line.len() { tail(before, LEAD) } else { before.to_owned() };
        let after = head(after, MAX_WIDTH.saturating_sub(before.chars().count() + word));
        Self { before: shown(&before), token: shown(token), after: shown(&after) }
    }
}

fn shown(text: &str) -> String {
    printable(&text.replace('\t', TAB).replace('\u{C}', ""))
}

/// The byte at which the first `count` characters end.
fn end_of(text: &str, count: usize) -> usize {
    text.char_indices().nth(count).map_or(text.len(), |(offset, _)| offset)
}

fn head(text: &str, count: usize) -> String {
    let end = end_of(text, count);
    if end < text.len() { format!("{}…", &text[..end]) } else { text.to_owned() }
}

fn tail(text: &str, count: usize) -> String {
    match text.char_indices().nth_back(count) {
        Some((offset, dropped)) => format!("…{}", &text[offset + dropped.len_utf8()..]),
        None => text.to_owned(),
    }
}
