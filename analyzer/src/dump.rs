//! `--dump-facts`.

use anyhow::Context;
use colorstack_facts::Program;
use colorstack_facts::dump::{Table, tables};
use colorstack_reports::output;
use colorstack_rules::Ranges;
use std::path::Path;

pub fn write(folder: &Path, program: &Program, ranges: &Ranges) -> anyhow::Result<()> {
    std::fs::create_dir_all(folder).with_context(|| {
        format!("{}: cannot make this folder; give --dump-facts one that you can write to", folder.display())
    })?;
    let mut range = Table::new("range", &["function", "term", "values"]);
    for (function, term, values) in ranges.all() {
        range.row(&[&program.name(function), &term, &values.map_or("none".to_owned(), |values| values.to_string())]);
    }
    for table in tables(program).into_iter().chain([range]) {
        output::write(&folder.join(format!("{}.tsv", table.name)), table.text.as_bytes())?;
    }
    Ok(())
}
