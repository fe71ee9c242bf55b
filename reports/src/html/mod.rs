//! The HTML report: one page that holds its own data, style and script.
//!
//! The template renders the parts that do not change, and escapes all text. The script builds the rest from
//! `data`, with text nodes only.

mod data;
mod frame;
mod overview;

use crate::baseline::Review;
use crate::names::{counted, grouped, printable};
use crate::report::Report;
use crate::unseen::Unseen;
use minijinja::value::Value;
use minijinja::{Environment, HtmlEscape, UndefinedBehavior, context};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

const TEMPLATE: &str = include_str!("../../page/page.html");
const STYLES: [&str; 2] = [include_str!("../../page/page.css"), include_str!("../../page/detail.css")];
/// Each module stands after those that it imports.
const SCRIPTS: [&str; 11] = [
    include_str!("../../page/data.js"),
    include_str!("../../page/dom.js"),
    include_str!("../../page/route.js"),
    include_str!("../../page/table.js"),
    include_str!("../../page/chain.js"),
    include_str!("../../page/figures.js"),
    include_str!("../../page/detail.js"),
    include_str!("../../page/causes.js"),
    include_str!("../../page/overview.js"),
    include_str!("../../page/allocations.js"),
    include_str!("../../page/main.js"),
];

/// `command` is the command line that the page says it was made by.
pub fn render(report: &Report, review: Option<&Review>, command: &str) -> String {
    render_with(report, &Unseen::new(report.classification, &[]), review, command)
}

#[doc(hidden)]
pub fn render_with(report: &Report, unseen: &Unseen, review: Option<&Review>, command: &str) -> String {
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.add_filter("grouped", grouped);
    environment.add_filter("counted", counted);
    environment.add_filter("parameter", |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string());
    environment.add_filter("quotes", quotes_as_code);
    environment.add_filter("printable", |text: &str| printable(text));

    let data = data::Data::new(report);
    // Inside a script element, only `<` can end the text or begin a comment.
    let json = serde_json::to_string(&data).expect("every key is a string").replace('<', "\\u003c");
    let values = context! {
        command,
        style => Value::from_safe_string(STYLES.concat()),
        script => Value::from_safe_string(joined_scripts()),
        data => Value::from_safe_string(json),
        ..overview::values(report, unseen, review, &data)
    };
    environment.render_named_str("page.html", TEMPLATE, values).expect("the template fits its values")
}

/// The modules as one. They share no top-level name, and each `import` takes one line.
fn joined_scripts() -> String {
    let lines = SCRIPTS.iter().flat_map(|script| script.split_inclusive('\n'));
    lines.filter(|line| !line.starts_with("import ")).collect()
}

/// Sets what stands in backquotes as code.
fn quotes_as_code(text: &str) -> Value {
    let parts = text.split('`').map(HtmlEscape).enumerate();
    let marked = parts.map(|(at, part)| if at % 2 == 1 { format!("<code>{part}</code>") } else { part.to_string() });
    Value::from_safe_string(marked.collect())
}
