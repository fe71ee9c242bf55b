//! The classification as a file: JSON with a checksum of its content.

use crate::decode::{Encoding, TextError, read_text};
use crate::{Analysis, Classification, FORMAT, PointerFree, StackReader};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::error::Category;
use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const REMAKE: &str = "make it again with `colorstack-analyze --report json`";

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("{}: {problem}", path.display())]
    Content { path: PathBuf, problem: Problem },
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    #[error("the file is empty; {REMAKE}")]
    Empty,
    #[error("the JSON is cut short at line {0}; {REMAKE}")]
    Truncated(usize),
    #[error("not valid JSON: {0}; {REMAKE}")]
    Syntax(String),
    #[error("not a classification: it has no whole number as its `format`; {REMAKE}")]
    NoFormat,
    #[error("format {0} is newer than format {FORMAT}, which this release reads; upgrade colorstack, or {REMAKE}")]
    Newer(u64),
    #[error("not a valid classification: {0}; {REMAKE}")]
    Shape(String),
    #[error("the classification has no checksum, so it was edited or made by another tool; {REMAKE}")]
    NoChecksum,
    #[error(
        "the classification was edited: its checksum does not match its content; {REMAKE}, \
         and use a hint or `--models` to change a verdict"
    )]
    Edited,
    #[error(
        "the file is damaged, or was saved in a legacy code page that changed its names; save it as UTF-8, or {REMAKE}"
    )]
    CodePage,
}

impl Classification {
    /// The file's text. Equal classifications give equal bytes.
    pub fn to_json(&self) -> String {
        sealed(self, &[], &[])
    }

    /// Reads a file, and refuses it unless its content is what the analyzer wrote.
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        read_with(path, Self::from_json)
    }

    pub fn from_json(text: &str) -> Result<Self, Problem> {
        Ok(Analysis::from_json(text)?.classification)
    }
}

impl Analysis {
    pub fn to_json(&self) -> String {
        sealed(&self.classification, &self.pointer_free, &self.stack_readers)
    }

    pub fn read(path: &Path) -> Result<Self, ReadError> {
        read_with(path, Self::from_json)
    }

    pub fn from_json(text: &str) -> Result<Self, Problem> {
        #[derive(Deserialize)]
        struct Extra {
            #[serde(default)]
            pointer_free: Vec<PointerFree>,
            #[serde(default)]
            stack_readers: Vec<StackReader>,
        }
        let mut value = parse(text)?;
        let seal = verify(&mut value);
        // Apart, because a flattened struct would not say where a mistake is.
        let extra = ["pointer_free", "stack_readers"].map(|key| value.as_object_mut()?.remove_entry(key));
        let classification = convert(value)?;
        let Extra { pointer_free, stack_readers } = convert(Value::Object(extra.into_iter().flatten().collect()))?;
        seal.map(|()| Self { classification, pointer_free, stack_readers })
    }
}

fn sealed(classification: &Classification, pointer_free: &[PointerFree], stack_readers: &[StackReader]) -> String {
    #[derive(Serialize)]
    struct File<'a> {
        #[serde(flatten)]
        classification: &'a Classification,
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        pointer_free: &'a [PointerFree],
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        stack_readers: &'a [StackReader],
        #[serde(skip_serializing_if = "Option::is_none")]
        checksum: Option<String>,
    }
    let mut file = File { classification, pointer_free, stack_readers, checksum: None };
    file.checksum = Some(checksum(&mut serde_json::to_value(&file).expect("every key is a string")));
    let mut bytes = Vec::new();
    file.serialize(&mut serde_json::Serializer::with_formatter(&mut bytes, RecordPerLine::default()))
        .expect("writing to memory succeeds");
    bytes.push(b'\n');
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

/// Decodes a file for `parser`, and puts its path on what goes wrong.
#[doc(hidden)]
pub fn read_with<T>(path: &Path, parser: impl Fn(&str) -> Result<T, Problem>) -> Result<T, ReadError> {
    let text = read_text(path)?;
    // Only the checksum can confirm a guessed code page.
    let misread = text.encoding == Encoding::Latin1 && parse(&text.content).is_ok_and(|mut v| verify(&mut v).is_err());
    let parsed = if misread { Err(Problem::CodePage) } else { parser(&text.content) };
    parsed.map_err(|problem| ReadError::Content { path: path.to_owned(), problem })
}

/// Parses JSON whose `format` this release knows.
#[doc(hidden)]
pub fn parse(text: &str) -> Result<Value, Problem> {
    if text.trim().is_empty() {
        return Err(Problem::Empty);
    }
    let value: Value = serde_json::from_str(text).map_err(|error| match error.classify() {
        Category::Eof => Problem::Truncated(error.line()),
        _ => Problem::Syntax(error.to_string()),
    })?;
    match value.get("format").and_then(Value::as_u64) {
        None | Some(0) => Err(Problem::NoFormat),
        Some(format) if format > FORMAT.into() => Err(Problem::Newer(format)),
        Some(_) => Ok(value),
    }
}

#[doc(hidden)]
pub fn convert<T: DeserializeOwned>(value: Value) -> Result<T, Problem> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let at = if error.path().iter().len() == 0 { String::new() } else { format!(" at `{}`", error.path()) };
        Problem::Shape(format!("{}{at}", error.inner()))
    })
}

fn verify(value: &mut Value) -> Result<(), Problem> {
    match value.as_object_mut().and_then(|fields| fields.remove("checksum")) {
        None => Err(Problem::NoChecksum),
        Some(stated) if stated == checksum(value) => Ok(()),
        Some(_) => Err(Problem::Edited),
    }
}

/// SHA-256 of the content with sorted keys and no white space, which no editor's reformatting changes.
fn checksum(content: &mut Value) -> String {
    content.sort_all_objects();
    format!("{:x}", Sha256::digest(serde_json::to_vec(content).expect("writing to memory succeeds")))
}

/// Starts a line for each top-level field, function, allocation, reason and step: small, and still fit for `diff`.
#[derive(Default)]
struct RecordPerLine {
    depth: usize,
}

impl RecordPerLine {
    /// The depths of the arrays of functions, allocations, reasons and steps.
    const RECORD_DEPTHS: [usize; 4] = [2, 4, 6, 8];

    fn separate<W: ?Sized + Write>(&self, writer: &mut W, first: bool, new_line: bool) -> io::Result<()> {
        if !first {
            writer.write_all(b",")?;
        }
        if new_line { write!(writer, "\n{:1$}", "", self.depth / 2 + 1) } else { Ok(()) }
    }
}

impl serde_json::ser::Formatter for RecordPerLine {
    fn begin_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.depth += 1;
        writer.write_all(b"[")
    }

    fn begin_array_value<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.separate(writer, first, Self::RECORD_DEPTHS.contains(&self.depth))
    }

    fn end_array<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.depth -= 1;
        writer.write_all(b"]")
    }

    fn begin_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.depth += 1;
        writer.write_all(b"{")
    }

    fn begin_object_key<W: ?Sized + Write>(&mut self, writer: &mut W, first: bool) -> io::Result<()> {
        self.separate(writer, first, self.depth == 1)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        writer.write_all(b": ")
    }

    fn end_object<W: ?Sized + Write>(&mut self, writer: &mut W) -> io::Result<()> {
        self.depth -= 1;
        writer.write_all(if self.depth == 0 { b"\n}" } else { b"}" })
    }
}
