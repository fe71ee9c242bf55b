//! Cuts a demangled C++ or Rust name down to what its programmer would write.

/// Template arguments and parameters of more characters become `…`.
const LONGEST_ARGUMENTS: usize = 16;
const LONGEST_PARAMETERS: usize = 40;
/// Closing a bracket copies its text, so this keeps the work linear.
const DEEPEST_NESTING: usize = 256;

/// Those of libstdc++ and libc++.
const INLINE_NAMESPACES: [&str; 6] = ["::__cxx11::", "::_V2::", "::__n4861::", "::__1::", "::__2::", "::__ndk1::"];
/// Each stands before its prefixes.
const OPERATORS_WITH_ANGLES: [&str; 11] = ["<=>", "<<=", ">>=", "->*", "<<", ">>", "<=", ">=", "->", "<", ">"];

/// Drops inline namespaces, ABI tags, long arguments and the scopes within angle brackets.
/// A name whose brackets do not pair is left as it is.
pub fn abridge(name: &str) -> String {
    if !name.contains(['<', '(', '[', ':']) {
        return name.to_owned();
    }
    let mut plain = name.replace("(anonymous namespace)::", "").replace("{{closure}}", "{closure}");
    for namespace in INLINE_NAMESPACES {
        plain = plain.replace(namespace, "::");
    }
    Abridger::default().run(&with_standard_aliases(&plain)).unwrap_or_else(|| name.to_owned())
}

/// `std::basic_string<char, …>` as `std::string`, and likewise views and streams, if the arguments are the defaults.
fn with_standard_aliases(name: &str) -> String {
    let mut parts = name.split("std::basic_");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (class, arguments) = part.split_at(word_length(part));
        let alias = [("char", ""), ("wchar_t", "w")].into_iter().find_map(|(character, prefix)| {
            let rest = arguments.strip_prefix(&format!("<{character}, std::char_traits<{character}>"))?;
            let rest = rest.strip_prefix(&format!(", std::allocator<{character}>")).unwrap_or(rest);
            Some(format!("std::{prefix}{class}{}", rest.trim_start().strip_prefix('>')?))
        });
        text += &alias.unwrap_or_else(|| format!("std::basic_{part}"));
    }
    text
}

#[derive(Clone, Copy, PartialEq)]
enum Bracket {
    Arguments,
    /// Rust's `<Type as Trait>` and `<impl Trait for Type>`, which say whose function it is.
    Owner,
    Parentheses,
}

#[derive(Default)]
struct Abridger {
    /// What stands in the innermost open bracket.
    text: String,
    /// Each open bracket, with the text before it.
    open: Vec<(Bracket, String)>,
}

impl Abridger {
    fn run(mut self, mut rest: &str) -> Option<String> {
        while !rest.is_empty() {
            rest = self.step(rest)?;
        }
        self.open.is_empty().then_some(self.text)
    }

    /// Takes one token, and gives what follows it.
    fn step<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        if let Some(tag) = text.strip_prefix("[abi:") {
            return Some(tag.split_once(']')?.1);
        }
        if let Some(rest) = text.strip_prefix("::") {
            self.scope(rest);
            return Some(rest);
        }
        let length = if text.starts_with("->") { 2 } else { word_length(text).max(text.chars().next()?.len_utf8()) };
        let (token, rest) = text.split_at(length);
        match token {
            "operator" => return self.operator(rest),
            "(" => self.begin(Bracket::Parentheses)?,
            "<" if self.text.ends_with(|c| is_in_word(c) || "}])".contains(c)) => self.begin(Bracket::Arguments)?,
            "<" => self.begin(Bracket::Owner)?,
            ")" | ">" => self.end(token == ")")?,
            _ => self.text += token,
        }
        Some(rest)
    }

    fn scope(&mut self, rest: &str) {
        let is_turbofish = rest.starts_with('<') && !rest.starts_with("<impl ");
        let in_angles = self.open.iter().any(|(bracket, _)| *bracket != Bracket::Parentheses);
        // A closure has no name but that of its function.
        let is_named = rest.starts_with(|c| is_in_word(c) && c != '$');
        if in_angles && is_named && self.text.ends_with(is_in_word) {
            self.text.truncate(self.text.trim_end_matches(is_in_word).len());
        } else if !is_turbofish {
            self.text += "::";
        }
    }

    fn operator<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let symbol = match OPERATORS_WITH_ANGLES.into_iter().find(|symbol| text.starts_with(symbol)) {
            // Debug info puts no space between `operator<` and its arguments.
            Some("<<") if text[2..].starts_with(is_in_word) => "<",
            Some(symbol) => symbol,
            None => &text[..text.len() - text.trim_start_matches(|c| "+-*/%^&|~!=,".contains(c)).len()],
        };
        self.text += "operator";
        self.text += symbol;
        let rest = &text[symbol.len()..];
        let Some(arguments) = rest.strip_prefix(" <").or(rest.strip_prefix('<')) else { return Some(rest) };
        if symbol.contains(['<', '>']) {
            self.text.push(' ');
        }
        self.begin(Bracket::Arguments).map(|()| arguments)
    }

    fn begin(&mut self, bracket: Bracket) -> Option<()> {
        self.open.push((bracket, std::mem::take(&mut self.text)));
        (self.open.len() <= DEEPEST_NESTING).then_some(())
    }

    fn end(&mut self, is_parenthesis: bool) -> Option<()> {
        let (bracket, before) = self.open.pop().filter(|it| (it.0 == Bracket::Parentheses) == is_parenthesis)?;
        let inside = std::mem::replace(&mut self.text, before);
        let (inside, length) = (inside.trim_end(), inside.trim_end().chars().count());
        self.text += &match bracket {
            Bracket::Arguments if length > LONGEST_ARGUMENTS || inside.contains('…') => "<…>".to_owned(),
            Bracket::Arguments | Bracket::Owner => format!("<{inside}>"),
            Bracket::Parentheses if length > LONGEST_PARAMETERS => "(…)".to_owned(),
            Bracket::Parentheses => format!("({inside})"),
        };
        Some(())
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '$'
}

fn word_length(text: &str) -> usize {
    text.len() - text.trim_start_matches(is_in_word).len()
}

#[cfg(test)]
mod tests {
    use super::abridge;

    const STRING: &str = "std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >";

    #[track_caller]
    fn check(cases: &[(&str, &str)]) {
        for (name, expected) in cases {
            assert_eq!(abridge(&name.replace("STRING", STRING)), *expected);
        }
    }

    #[test]
    fn the_standard_library_has_its_usual_names() {
        check(&[
            ("STRING::_M_create", "std::string::_M_create"),
            ("std::__1::basic_ostream<wchar_t, std::__1::char_traits<wchar_t>>::put", "std::wostream::put"),
            ("std::basic_string<char, std::char_traits<char>, Pool<char> >::size", "std::basic_string<…>::size"),
            ("std::vector<STRING, std::allocator<STRING > >::push_back", "std::vector<…>::push_back"),
            ("std::chrono::_V2::steady_clock::now", "std::chrono::steady_clock::now"),
            ("(anonymous namespace)::name[abi:cxx11]", "name"),
            ("void show<STRING >(STRING const&)", "void show<string>(std::string const&)"),
            ("main::{lambda(STRING const&, STRING const&, int)#1}::operator()", "main::{lambda(…)#1}::operator()"),
        ]);
    }

    #[test]
    fn operators_are_not_brackets() {
        for operator in ["<", "<<", "<=", "<<=", "<=>", ">", ">>", ">=", ">>=", "->", "->*", "()", "[]", "*", " new[]"]
        {
            check(&[(
                &format!("Box<STRING, STRING, STRING >::operator{operator}"),
                &format!("Box<…>::operator{operator}"),
            )]);
        }
        check(&[
            ("std::operator<< <char, std::char_traits<char> >", "std::operator<< <…>"),
            ("std::operator>><char, std::char_traits<char> >", "std::operator>> <…>"),
            ("operator<<char, std::char_traits<char> >", "operator< <…>"),
            ("operator<<<char, std::char_traits<char> >", "operator<< <…>"),
            ("operator*<char, std::char_traits<char> >", "operator*<…>"),
            ("operator()<char, std::char_traits<char> >", "operator()<…>"),
            ("Box<int>::operator STRING", "Box<int>::operator std::string"),
            ("my_operator<char, std::char_traits<char> >", "my_operator<…>"),
        ]);
    }

    #[test]
    fn rust_keeps_the_type_and_the_trait() {
        check(&[
            ("<alloc::vec::Vec<T,A> as core::ops::drop::Drop>::drop", "<Vec<T,A> as Drop>::drop"),
            ("core::ptr::drop_in_place::<alloc::string::String>", "core::ptr::drop_in_place<String>"),
            ("core::fmt::num::<impl core::fmt::Debug for i32>::fmt", "core::fmt::num::<impl Debug for i32>::fmt"),
            (
                "<demo::main::{closure#0} as core::ops::FnMut<(u8,)>>::call_mut",
                "<main::{closure#0} as FnMut<(u8,)>>::call_mut",
            ),
            ("demo::main::{{closure}}", "demo::main::{closure}"),
            ("demo::run::<fn(u8) -> u8>", "demo::run<fn(u8) -> u8>"),
            ("{closure#0}<core::slice::Iter<u8>, demo::main::{closure_env#0}>", "{closure#0}<…>"),
        ]);
    }

    #[test]
    fn what_does_not_pair_is_left_alone() {
        let deep = "a<".repeat(100_000) + &">".repeat(100_000);
        for name in ["", "main", "a<b", "a>b::c", "f(<)>", "x[abi:", "é<", "operator", "::", "std::basic_", &deep] {
            assert_eq!(abridge(name), name);
        }
    }
}
