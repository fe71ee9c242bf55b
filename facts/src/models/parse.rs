//! Reads the text of a models file.

use super::{Clause, Extent, Model, Models, Passing, Place, Switch};
use crate::uses::Callback;
use std::sync::Arc;

const LARGEST_NUMBER: u64 = 1 << 31;
const MOST_FACTORS: usize = 4;
const VERBS: &str = "reads, scans, writes, fills, zeroes, copies, returns, stores, yields, prints, parses, keeps, ignores, calls or resumes";

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct ModelError {
    pub line: usize,
    pub problem: String,
}

type Parsed<T> = Result<T, String>;

impl Models {
    pub(super) fn read(&mut self, text: &str, from_user: bool) -> Result<(), ModelError> {
        for (line, content) in (1..).zip(text.lines()) {
            let content = content.split('#').next().unwrap_or_default().trim();
            let outcome = match content.split_once(char::is_whitespace) {
                _ if content.is_empty() => Ok(()),
                Some(("size", rest)) if !rest.contains('(') => self.read_size(rest),
                _ => self.read_model(content, from_user),
            };
            outcome.map_err(|problem| ModelError { line, problem })?;
        }
        Ok(())
    }

    fn read_size(&mut self, text: &str) -> Parsed<()> {
        let usage = || "a size is written `size NAME: aarch64=BYTES x86_64=BYTES`".to_owned();
        let (name, targets) = text.split_once(':').ok_or_else(usage)?;
        let mut size = None;
        for target in targets.split_whitespace() {
            let (architecture, bytes) = target.split_once('=').ok_or_else(usage)?;
            size = Some(number(bytes).ok_or_else(usage)?).filter(|_| architecture == self.architecture).or(size);
        }
        self.sizes.insert(name.trim().to_owned(), size);
        Ok(())
    }

    fn read_model(&mut self, text: &str, from_user: bool) -> Parsed<()> {
        let usage = || "a model is written `name(parameter, ...): clause; clause`".to_owned();
        let (names, rest) = text.split_once('(').ok_or_else(usage)?;
        let (parameters, rest) = rest.split_once(')').ok_or_else(usage)?;
        let clauses = match rest.trim() {
            "" => "",
            rest => rest.strip_prefix(':').ok_or_else(usage)?,
        };
        let mut parameters: Vec<_> = list(parameters, ',').collect();
        let variadic = parameters.pop_if(|last| *last == "...").is_some();
        let names: Vec<_> = list(names, ',').collect();
        if names.is_empty() || names.iter().chain(&parameters).any(|name| name.contains(char::is_whitespace)) {
            return Err(usage() + ", with names only and no types");
        }
        let (parameters, passing): (Vec<_>, Vec<_>) = parameters.into_iter().map(parameter).collect::<Parsed<_>>()?;
        let reader = ClauseReader { models: self, parameters: &parameters };
        if let [clause] = list(clauses, ';').collect::<Vec<_>>()[..]
            && let Some(("resumes", context)) = clause.split_once(char::is_whitespace)
        {
            let (context, parameters) = (reader.parameter(context.trim())?, parameters.len() as u32);
            for name in names {
                self.by_name.remove(name);
                self.switches.entry(name.to_owned()).or_default().push(Switch { parameters, context });
            }
            return Ok(());
        }
        let clauses = list(clauses, ';').map(|clause| reader.clause(clause)).collect::<Parsed<_>>()?;
        let model = Arc::new((Model { parameters: parameters.len() as u32, variadic, clauses, from_user }, passing));
        self.switches.retain(|name, _| !names.contains(&name.as_str()));
        self.by_name.extend(names.into_iter().map(|name| (name.to_owned(), model.clone())));
        Ok(())
    }
}

struct ClauseReader<'a> {
    models: &'a Models,
    parameters: &'a [&'a str],
}

impl ClauseReader<'_> {
    fn clause(&self, text: &str) -> Parsed<Clause> {
        let (verb, rest) = text.split_once(char::is_whitespace).map_or((text, ""), |(verb, rest)| (verb, rest.trim()));
        let halves = |word: &str, usage: &str| {
            let halves = rest.split_once(&format!(" {word} ")).map(|(a, b)| (a.trim(), b.trim()));
            halves.ok_or_else(|| format!("`{text}` should read `{verb} {usage}`"))
        };
        Ok(match verb {
            "reads" => self.region(rest).map(|(pointer, extent)| Clause::Reads(pointer, extent))?,
            "writes" => self.region(rest).map(|(pointer, extent)| Clause::Writes(pointer, extent))?,
            "scans" if !rest.contains('[') => Clause::Scans(self.parameter(rest)?, Extent::Unbounded),
            "scans" => self.region(rest).map(|(pointer, extent)| Clause::Scans(pointer, extent))?,
            "zeroes" => self.region(rest).map(|(pointer, extent)| Clause::Fills { pointer, extent, byte: None })?,
            "fills" => {
                let (region, byte) = halves("with", "POINTER[LENGTH] with BYTE")?;
                let (pointer, extent) = self.region(region)?;
                Clause::Fills { pointer, extent, byte: Some(self.parameter(byte)?) }
            }
            "copies" => {
                let (region, to) = halves("to", "SOURCE[LENGTH] to TARGET")?;
                let (from, extent) = self.region(region)?;
                Clause::Copies { to: self.parameter(to)?, from, extent }
            }
            "returns" => self.place(rest).map(|(pointer, place)| Clause::Returns(pointer, place))?,
            "stores" => {
                let (place, at) = halves("at", "PLACE at POINTER")?;
                let (from, place) = self.place(place)?;
                Clause::Stores { at: self.parameter(at)?, from, place }
            }
            "yields" => match halves("to", "LEAST to PARAMETER")? {
                (least @ ("0" | "-1"), most) => {
                    Clause::Yields { least: -i8::from(least != "0"), most: self.parameter(most)? }
                }
                _ => return Err(format!("in `{text}`, the least result must be 0 or -1")),
            },
            "prints" => Clause::Prints(self.parameter(rest)?),
            "parses" => Clause::Parses(self.parameter(rest)?),
            "keeps" => Clause::Keeps(self.parameter(rest)?),
            "ignores" => Clause::Ignores(self.parameter(rest)?),
            "calls" if rest == "any function" => Clause::CallsStored(Callback::Any),
            "calls" if rest == "signal handlers" => Clause::CallsStored(Callback::SignalHandlers),
            "calls" => Clause::Calls(self.parameter(rest)?),
            "resumes" => {
                return Err("`resumes POINTER` must be the only clause, since any code may run meanwhile".into());
            }
            _ => return Err(format!("`{verb}` is no clause; use {VERBS}")),
        })
    }

    fn place(&self, text: &str) -> Parsed<(u32, Place)> {
        Ok(match text.split_once(char::is_whitespace).map(|(word, rest)| (word, rest.trim())) {
            Some(("within", rest)) if !rest.contains('[') => (self.parameter(rest)?, Place::Searched),
            Some(("within", rest)) => self.region(rest).map(|(pointer, extent)| (pointer, Place::Within(extent)))?,
            Some(("after", rest)) => self.region(rest).map(|(pointer, extent)| (pointer, Place::After(extent)))?,
            _ => (self.parameter(text)?, Place::Start),
        })
    }

    fn region(&self, text: &str) -> Parsed<(u32, Extent)> {
        let parts = text.strip_suffix(']').and_then(|text| text.split_once('['));
        let (pointer, length) = parts
            .ok_or_else(|| format!("`{text}` needs a length: write `POINTER[LENGTH]`, or `POINTER[*]` for none"))?;
        Ok((self.parameter(pointer.trim())?, self.extent(length)?))
    }

    fn extent(&self, text: &str) -> Parsed<Extent> {
        Ok(match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["*"] => Extent::Unbounded,
            ["text", "of", string] => Extent::Text(self.parameter(string)?),
            ["output", "of", format] => Extent::Output(self.parameter(format)?),
            _ => {
                let factors = text
                    .splitn(MOST_FACTORS, '*')
                    .map(|factor| self.factor(factor.trim()))
                    .collect::<Parsed<Vec<_>>>()?;
                factors.into_iter().reduce(|a, b| Extent::Product(Box::new((a, b)))).unwrap_or(Extent::Unbounded)
            }
        })
    }

    fn factor(&self, text: &str) -> Parsed<Extent> {
        match (number(text), self.parameter(text), self.models.sizes.get(text)) {
            (Some(bytes), ..) => Ok(Extent::Bytes(bytes)),
            (_, Ok(parameter), _) => Ok(Extent::Argument(parameter)),
            (.., Some(size)) => Ok(size.map_or(Extent::Unbounded, Extent::Bytes)),
            _ => Err(format!(
                "`{text}` is no length; use a number below 2^31, a parameter, or a size that is defined above"
            )),
        }
    }

    fn parameter(&self, name: &str) -> Parsed<u32> {
        let position = self.parameters.iter().position(|parameter| *parameter == name);
        position
            .map(|it| it as u32)
            .ok_or_else(|| format!("`{name}` is no parameter; use one of ({})", self.parameters.join(", ")))
    }
}

fn parameter(text: &str) -> Parsed<(&str, Passing)> {
    match text.split_once(':') {
        None => Ok((text, Passing::Word)),
        Some((name, "int")) => Ok((name, Passing::Int)),
        Some((name, "float")) => Ok((name, Passing::Float)),
        Some((name, _)) => Err(format!("`{text}` is no parameter; write `{name}`, `{name}:int` or `{name}:float`")),
    }
}

fn list(text: &str, separator: char) -> impl Iterator<Item = &str> {
    text.split(separator).map(str::trim).filter(|item| !item.is_empty())
}

fn number(text: &str) -> Option<u64> {
    text.parse().ok().filter(|&number| number < LARGEST_NUMBER)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Models, ModelError> {
        let mut models = Models::for_target("aarch64-unknown-linux-gnu")?;
        models.add(text).map(|()| models)
    }

    #[test]
    fn reads_clauses_in_order() {
        let models = read("size pair: x86_64=4 aarch64=8\nf, g(p, n): writes p[n * pair]; returns p # note").unwrap();
        let length = Extent::Product(Box::new((Extent::Argument(1), Extent::Bytes(8))));
        assert_eq!(models.find("g").unwrap().clauses, [Clause::Writes(0, length), Clause::Returns(0, Place::Start)]);
    }

    #[test]
    fn a_size_for_another_target_has_no_bound() {
        let models = read("size pair: x86_64=4\nf(p): reads p[pair]").unwrap();
        assert_eq!(models.find("f").unwrap().clauses, [Clause::Reads(0, Extent::Unbounded)]);
    }

    #[test]
    fn errors_name_the_line_and_the_remedy() {
        for (text, expected) in [
            ("\nf(p): smashes p", "line 2: `smashes` is no clause; use reads"),
            ("f(p): reads q[1]", "`q` is no parameter; use one of (p)"),
            ("f(p): reads p", "needs a length"),
            ("f(p): reads p[n]", "`n` is no length"),
            ("f(p, n:long)", "write `n`, `n:int` or `n:float`"),
            ("f(p): resumes p; ignores p", "must be the only clause"),
            ("f(p): resumes q", "`q` is no parameter"),
            ("f(char *p)", "no types"),
            ("{\"f\": 1}", "a model is written"),
        ] {
            let error = read(text).err().unwrap().to_string();
            assert!(error.contains(expected), "{error}");
        }
    }
}
