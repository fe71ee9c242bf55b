//! Rewrites the reports of tag faults in a text, with functions, source lines and variables.

use super::image::{Image, Place};
use super::report::{Call, Report};
use super::stack::Frame;
use super::{culprit, stack};
use colorstack_format::names::printable;
use std::collections::{BTreeMap, BTreeSet};
use std::env;
use std::io::{self, BufRead, Write};
use std::path::{Path, PathBuf};

/// Where to look for the modules that a report names.
pub struct Symbolizer {
    /// Each stands in for a module whose file name its own begins with.
    pub files: Vec<PathBuf>,
    pub sysroot: Option<PathBuf>,
}

impl Symbolizer {
    /// Copies all other lines. Returns the number of reports.
    pub fn rewrite(&self, mut input: impl BufRead, mut output: impl Write) -> io::Result<usize> {
        let (mut line, mut pending, mut count) = (Vec::new(), None::<Report>, 0);
        loop {
            line.clear();
            input.read_until(b'\n', &mut line)?;
            let text = String::from_utf8_lossy(&line);
            if pending.as_mut().is_some_and(|report| report.take(&text)) {
                continue;
            }
            if let Some(report) = std::mem::replace(&mut pending, Report::begun_by(&text)) {
                count += 1;
                self.explain(&report)
                    .iter()
                    .try_for_each(|it| writeln!(output, "{}{}", report.prefix, printable(it)))?;
            }
            if line.is_empty() {
                return output.flush().map(|()| count);
            }
            if pending.is_none() {
                output.write_all(&line)?;
            }
        }
    }

    fn explain(&self, report: &Report) -> Vec<String> {
        let modules: BTreeSet<_> =
            report.calls.iter().map(|call| call.module.as_str()).filter(|&it| it != "?").collect();
        let images: BTreeMap<_, _> = modules.into_iter().map(|name| (name, self.find(report, name))).collect();
        let mut frames = stack::frames(report, |call: &Call| images.get(call.module.as_str())?.as_ref());
        // What lies beyond is the runtime's and the C library's start-up.
        if let Some(main) = frames.iter().rposition(|it| it.image.and_then(|image| image.symbol(it.pc)) == Some("main"))
        {
            frames.truncate(main + 1);
        }

        let mut lines = vec![format!("{} at {:#018x}", report.kind, report.pointer)];
        lines.extend(culprit::explain(report, &frames));
        lines.extend(backtrace(&frames));
        for (name, _) in
            images.iter().filter(|(name, image)| image.is_none() && frames.iter().any(|it| it.call.module == **name))
        {
            lines.push(format!("{name} is missing here, or is not the build that faulted."));
        }
        lines
    }

    fn find(&self, report: &Report, module: &str) -> Option<Image> {
        let name = Path::new(module).file_name()?.as_encoded_bytes();
        let given =
            self.files.iter().filter(|it| it.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(name)));
        let in_sysroot = self.sysroot.as_ref().and_then(|root| Some(root.join(module.strip_prefix('/')?)));
        let paths = given.cloned().chain(in_sysroot).chain([module.into()]);
        paths.filter_map(|path| Image::open(&path)).find(|image| fits(image, report, module))
    }
}

/// Whether this can be the file that ran. A few return addresses may be corrupt, or lead to no call, as a fiber's does.
fn fits(image: &Image, report: &Report, module: &str) -> bool {
    let at = report.calls.first().filter(|call| call.module == module);
    let returns = report.calls.iter().skip(2).filter(|call| call.module == module);
    let (fitting, others): (Vec<_>, Vec<_>) = returns.partition(|call| image.follows_call(call.offset));
    at.is_none_or(|call| image.instruction(call.offset) == Some(report.instruction))
        && (others.is_empty() || others.len() < fitting.len() + usize::from(at.is_some()))
}

fn backtrace(frames: &[Frame]) -> Vec<String> {
    let (mut lines, mut number) = (Vec::new(), 0);
    for (index, frame) in frames.iter().enumerate() {
        let places = frame.image.map_or_else(|| vec![Place::default()], |image| image.places(frame.pc));
        let address = format!("({}+{:#x})", frame.call.module, frame.call.offset);
        for (depth, place) in places.iter().enumerate() {
            let ending = if depth + 1 < places.len() { "(inlined)" } else { &address };
            let parts = [Some(format!("#{number}")), place.function.clone(), source(place), Some(ending.into())];
            lines.push(parts.into_iter().flatten().collect::<Vec<_>>().join(" "));
            number += 1;
        }
        if frame.hides_caller && index + 1 < frames.len() {
            lines.push("Its caller is missing, since it has no frame pointer.".into());
        }
    }
    lines
}

/// `file:line:column`, as far as it is known.
pub fn source(place: &Place) -> Option<String> {
    let file = place.file.as_deref()?;
    let file = env::current_dir().ok().and_then(|here| file.strip_prefix(here).ok()).unwrap_or(file);
    let numbers = [place.line, place.column].into_iter().map_while(|number| number.filter(|&it| it > 0));
    Some(numbers.fold(file.display().to_string(), |text, number| format!("{text}:{number}")))
}
