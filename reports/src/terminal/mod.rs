//! The reports that are read in a terminal.

mod explain;
mod review;
mod summary;

pub use explain::{NoMatch, explain};
pub use review::review;
pub use summary::{summary, summary_with};

use crate::Class;
use crate::names::printable;
use crate::report::{Entry, Report};
use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

const PLAIN: Style = Style::new();
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const NOTE: Style = AnsiColor::Cyan.on_default().bold();
const GOOD: Style = AnsiColor::Green.on_default().bold();
const BAD: Style = AnsiColor::Red.on_default().bold();

/// Text under construction. All of it passes through [`printable`], so no name or source line drives the terminal.
struct Page {
    text: String,
    colour: bool,
}

/// A table's cell.
type Cell = (Style, String);

impl Page {
    fn new(colour: bool) -> Self {
        Self { text: String::new(), colour }
    }

    fn put(&mut self, style: Style, text: &str) -> &mut Self {
        let style = if self.colour && !text.is_empty() { style } else { PLAIN };
        self.text += &format!("{style}{}{style:#}", printable(text));
        self
    }

    fn end(&mut self) {
        self.text.truncate(self.text.trim_end_matches(' ').len());
        self.text.push('\n');
    }

    fn line(&mut self, style: Style, text: &str) {
        self.put(style, text).end();
    }

    fn heading(&mut self, text: &str) {
        self.end();
        self.line(BOLD, text);
    }

    /// Indented rows. `alignment` has `<` or `>` for each column.
    fn table(&mut self, alignment: &str, rows: &[Vec<Cell>]) {
        let width = |cell: &Cell| printable(&cell.1).width();
        let column_width = |column| rows.iter().filter_map(|row| row.get(column)).map(width).max().unwrap_or(0);
        let widths: Vec<_> = (0..alignment.len()).map(column_width).collect();
        for row in rows {
            for ((cell, align), column) in row.iter().zip(alignment.chars()).zip(&widths) {
                let padding = " ".repeat(column - width(cell));
                let (left, right) = if align == '>' { (&*padding, "") } else { ("", &*padding) };
                self.put(PLAIN, "  ").put(PLAIN, left).put(cell.0, &cell.1).put(PLAIN, right);
            }
            self.end();
        }
    }
}

fn class_style(class: Class) -> Style {
    match class {
        Class::Safe => GOOD,
        Class::Guarded => AnsiColor::Blue.on_default().bold(),
        Class::Unsafe => BAD,
    }
}

/// `file:line: `, or nothing without debug info.
fn position_prefix(report: &Report, entry: &Entry) -> String {
    report.position(entry).map_or(String::new(), |(file, line)| format!("{file}:{line}: "))
}
