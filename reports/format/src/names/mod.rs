//! Symbols, numbers and foreign text as a reader should see them.

mod abridge;

#[doc(hidden)]
pub use abridge::abridge;

use cpp_demangle::{DemangleOptions, Symbol};
use std::fmt::{self, Write};

/// Substitutions let a short symbol stand for an enormous name.
const MAX_NAME_BYTES: usize = 4096;

/// The C++ or Rust name that a symbol stands for, or the symbol itself.
pub fn demangle(symbol: &str) -> String {
    demangle_with(symbol, &DemangleOptions::new())
}

/// Like [`demangle`], without parameter and result types.
pub fn short_name(symbol: &str) -> String {
    demangle_with(symbol, &DemangleOptions::new().no_params().no_return_type())
}

/// What reports call a function, given its symbol or its name in debug info. Several functions may share it.
#[doc(hidden)]
pub fn brief_name(symbol: &str) -> String {
    let name = short_name(symbol);
    abridge(&if name == symbol { leading_name(symbol).unwrap_or(name) } else { name })
}

/// Like [`brief_name`], with parameter and result types where they can be read.
#[doc(hidden)]
pub fn brief_signature(symbol: &str) -> String {
    let name = demangle(symbol);
    if name == symbol { brief_name(symbol) } else { abridge(&name) }
}

#[doc(hidden)]
pub fn is_rust_symbol(symbol: &str) -> bool {
    rust_name(symbol).is_some()
}

/// Shortens the symbols that stand in backquotes in a message.
pub fn demangle_quoted(message: &str) -> String {
    let parts = message.split('`').enumerate();
    parts.map(|(at, part)| if at % 2 == 1 { brief_name(part) } else { part.to_owned() }).collect::<Vec<_>>().join("`")
}

/// A symbol without what changes from build to build: Rust's hash, and the suffixes of the linker and the optimiser.
pub fn stable_name(symbol: &str) -> String {
    rust_name(symbol).unwrap_or_else(|| without_suffix(symbol).to_owned())
}

/// Spells out the characters that could drive a terminal or reorder the text around them.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            let _ = write!(shown, "<U+{:04X}>", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (at, digit) in digits.chars().enumerate() {
        if at > 0 && (digits.len() - at).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 byte`, `1,024 bytes`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

fn demangle_with(symbol: &str, options: &DemangleOptions) -> String {
    let name = rust_name(symbol).or_else(|| {
        let base = without_suffix(symbol);
        // Without the prefix, `f` and `i` would be read as the types `float` and `int`.
        base.starts_with("_Z").then_some(())?;
        let mut name = Bounded::default();
        Symbol::new(base).ok()?.structured_demangle(&mut name, options).ok()?;
        Some(name.0 + &symbol[base.len()..])
    });
    name.unwrap_or_else(|| symbol.to_owned())
}

/// What stands before the template arguments that make a C++ symbol unreadable. They may be too long, or use what
/// clang 18 added to the mangling for concepts and `enable_if`.
fn leading_name(symbol: &str) -> Option<String> {
    const MOST_TRIES: usize = 64;
    let end = if symbol.strip_prefix("_Z")?.starts_with('N') { "Ev" } else { "v" };
    let arguments = symbol.match_indices('I').take_while(|&(at, _)| at < MAX_NAME_BYTES).take(MOST_TRIES);
    let prefixes: Vec<_> = arguments.map(|(at, _)| format!("{}{end}", &symbol[..at])).collect();
    let read = |prefix: &String| Some(short_name(prefix)).filter(|name| name != prefix);
    prefixes.iter().rev().find_map(read).map(|name| format!("{name}{}<…>", if name.ends_with('<') { " " } else { "" }))
}

fn rust_name(symbol: &str) -> Option<String> {
    let hashed = || symbol.rsplit_once("17h").is_some_and(|(_, hash)| hash.as_bytes().get(16) == Some(&b'E'));
    (symbol.starts_with("_R") || symbol.starts_with("_ZN") && hashed()).then_some(())?;
    let mut name = Bounded::default();
    write!(name, "{:#}", rustc_demangle::try_demangle(symbol).ok()?).ok()?;
    Some(name.0)
}

/// Drops `.12`, `.llvm.345` and their like.
fn without_suffix(mut symbol: &str) -> &str {
    while let Some((base, suffix)) = symbol.rsplit_once('.')
        && !base.is_empty()
        && (matches!(suffix, "llvm" | "__uniq" | "specialized") || suffix.bytes().all(|byte| byte.is_ascii_digit()))
    {
        symbol = base;
    }
    symbol
}

#[derive(Default)]
struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.push_str(text);
        if self.0.len() > MAX_NAME_BYTES { Err(fmt::Error) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cpp_and_rust_are_demangled_and_c_is_left_alone() {
        assert_eq!(demangle("_ZN4json5parseEPKc"), "json::parse(char const*)");
        assert_eq!(demangle("_ZL4fillPci.7"), "fill(char*, int).7");
        assert_eq!(demangle("_ZN4demo4main17h0123456789abcdefE"), "demo::main");
        assert_eq!(demangle("_RNvCs1234_4demo4main"), "demo::main");
        for symbol in ["f", "i", "main", "_Z", "_Reset", "ZN3fooE", ""] {
            assert_eq!(demangle(symbol), symbol);
        }
        assert_eq!(demangle_quoted("passed to `_ZN4json5parseEPKc` as `i`"), "passed to `json::parse` as `i`");
    }

    #[test]
    fn a_symbol_that_cannot_be_read_in_full_still_has_a_brief_name() {
        let constructor = "_ZNSt4pairIPiS0_EC2IS0_S0_TnNSt9enable_ifILb1EbE4typeELb1EEERKS0_S7_";
        assert_eq!(brief_name(constructor), "std::pair<int*, int*>::pair<…>");
        assert_eq!(brief_signature("_Z5twiceITkSt8integraliET_S0_"), "twice<…>");
        assert_eq!(brief_name("_ZIII"), "_ZIII");
    }

    #[test]
    fn stable_names_ignore_hashes_and_linker_suffixes() {
        assert_eq!(stable_name("fill.123"), "fill");
        assert_eq!(stable_name("fill.llvm.99"), "fill");
        assert_eq!(stable_name("fill.cold.1"), "fill.cold");
        assert_eq!(stable_name("_ZN4demo4main17hfedcba9876543210E"), "demo::main");
    }

    #[test]
    fn escapes_and_direction_overrides_are_spelled_out() {
        assert_eq!(printable("é\u{1B}[2J\u{202E}"), "é<U+001B>[2J<U+202E>");
    }

    #[test]
    fn numbers_are_grouped() {
        assert_eq!([0, 999, 1000, 1234567].map(grouped), ["0", "999", "1,000", "1,234,567"]);
    }
}
