//! What a constant `printf` or `scanf` format does with each argument after it. `None` means it cannot be told.
//!
//! glibc prints a conversion that it does not know and takes no argument for it, which shifts all that follow. So only
//! conversions that every release reads in the same way are understood.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// An integer, or a pointer that is only shown.
    Number,
    Float,
    /// A string of at most so many bytes.
    Scans(Option<u64>),
    /// `%.*s`.
    ScansUpToPrevious,
    Writes(Option<u64>),
    /// `%p` of `scanf`.
    Address,
}

pub fn printed(format: &[u8]) -> Option<Vec<Conversion>> {
    let (mut cursor, mut conversions) = (Cursor(format), Vec::new());
    while cursor.skip_to_conversion() {
        if cursor.take(b'%') {
            continue;
        }
        cursor.take_while(b"#0- +'I");
        if cursor.take(b'*') {
            conversions.push(Conversion::Number);
        } else {
            cursor.number()?;
        }
        let string = match cursor.take(b'.') {
            true if cursor.take(b'*') => {
                conversions.push(Conversion::Number);
                Conversion::ScansUpToPrevious
            }
            true => Conversion::Scans(cursor.number()?.or(Some(0))),
            false => Conversion::Scans(None),
        };
        let length = cursor.take_while(b"hlqLjzZt");
        conversions.push(match (cursor.next()?, length) {
            (b'm', b"") => continue,
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X', _) => integer_bytes(length, 8).and(Some(Conversion::Number))?,
            (b'c', b"" | b"l") | (b'p', b"") => Conversion::Number,
            (b'a' | b'A' | b'e' | b'E' | b'f' | b'F' | b'g' | b'G', b"" | b"l" | b"L") => Conversion::Float,
            (b's', b"") => string,
            (b'n', _) => Conversion::Writes(Some(integer_bytes(length, 8)?)),
            _ => return None,
        });
    }
    Some(conversions)
}

/// The most bytes that `printf` writes. Floats and digit groups depend on the locale, so they have no bound.
pub fn longest_output(format: &[u8]) -> Option<u64> {
    let (mut cursor, mut total) = (Cursor(format), 0);
    while let Some(byte) = cursor.next() {
        if byte != b'%' {
            total += 1;
            continue;
        }
        let prefix = if cursor.take_while(b"#0- +").contains(&b'#') { 2 } else { 0 };
        let width = cursor.number()?.unwrap_or(0);
        let precision = if cursor.take(b'.') { cursor.number()?.or(Some(0)) } else { None };
        let length = cursor.take_while(b"hlqLjzZt");
        let bits = integer_bytes(length, 8)?.max(4) * 8;
        let digits = |base: u128| precision.unwrap_or(0).max(u64::from(((1u128 << bits) - 1).ilog(base)) + 1);
        total += width.max(match (cursor.next()?, length) {
            (b'%' | b'c', b"") => 1,
            (b'd' | b'i', _) => digits(10) + 1,
            (b'u', _) => digits(10),
            (b'x' | b'X', _) => digits(16) + prefix,
            (b'o', _) => digits(8) + prefix,
            (b's', b"") => precision?,
            _ => return None,
        });
    }
    Some(total)
}

/// `word` is the size of a `long`.
pub fn parsed(format: &[u8], word: u64) -> Option<Vec<Conversion>> {
    let (mut cursor, mut conversions) = (Cursor(format), Vec::new());
    while cursor.skip_to_conversion() {
        if cursor.take(b'%') {
            continue;
        }
        let discards = cursor.take(b'*');
        let width = cursor.number()?.filter(|&width| width > 0);
        let length = cursor.take_while(b"hlqLjzt");
        let bytes = match (cursor.next()?, length) {
            (b'p', b"") => {
                conversions.extend((!discards).then_some(Conversion::Address));
                continue;
            }
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'n', _) => Some(integer_bytes(length, word)?),
            (b'e' | b'E' | b'f' | b'F' | b'g' | b'G', b"") => Some(4),
            (b'e' | b'E' | b'f' | b'F' | b'g' | b'G', b"l") => Some(8),
            (b'e' | b'E' | b'f' | b'F' | b'g' | b'G', b"L") => Some(16),
            (b'c', b"") => width.or(Some(1)),
            (b's', b"") => width.map(|width| width + 1),
            (b'[', b"") => {
                cursor.take(b'^');
                cursor.next()?;
                while cursor.next()? != b']' {}
                width.map(|width| width + 1)
            }
            _ => return None,
        };
        if !discards {
            conversions.push(Conversion::Writes(bytes));
        }
    }
    Some(conversions)
}

fn integer_bytes(length: &[u8], word: u64) -> Option<u64> {
    Some(match length {
        b"hh" => 1,
        b"h" => 2,
        b"" => 4,
        b"l" | b"z" | b"Z" | b"t" => word,
        b"ll" | b"q" | b"L" | b"j" => 8,
        _ => return None,
    })
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn skip_to_conversion(&mut self) -> bool {
        std::iter::from_fn(|| self.next()).any(|byte| byte == b'%')
    }

    fn next(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    fn take(&mut self, byte: u8) -> bool {
        self.0.first() == Some(&byte) && self.next().is_some()
    }

    fn take_while(&mut self, bytes: &[u8]) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| bytes.contains(byte)).count());
        self.0 = rest;
        taken
    }

    /// The outer `None` is for a number too large for an `int`.
    fn number(&mut self) -> Option<Option<u64>> {
        match self.take_while(b"0123456789") {
            [] => Some(None),
            digits => str::from_utf8(digits).ok()?.parse::<i32>().ok().map(|number| Some(number as u64)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Conversion::*;
    use super::*;

    #[test]
    fn printf_conversions() {
        let expected = [Number, Number, Scans(None), Scans(Some(4)), Number, ScansUpToPrevious, Float, Writes(Some(1))];
        assert_eq!(printed(b"%-*ld%% %s %.4s %.*s %m%.2f%hhn").unwrap(), expected);
        for unclear in
            ["%1$s", "%*2$d", "%ls", "%", "%y", "%.99999999999s", "%lzu", "%hhhd", "%hf", "%lp", "%b", "%*%", "%lm"]
        {
            assert_eq!(printed(unclear.as_bytes()), None, "{unclear}");
        }
    }

    #[test]
    fn longest_outputs() {
        for (format, longest) in
            [("%d", i32::MIN.to_string()), ("%lu", u64::MAX.to_string()), ("a%%%#x", "a%0xffffffff".into())]
        {
            assert_eq!(longest_output(format.as_bytes()), Some(longest.len() as u64), "{format}");
        }
        assert_eq!(longest_output(b"%30d|%.20d|%5.3s"), Some(30 + 1 + 21 + 1 + 5));
        for unbounded in ["%s", "%*d", "%.*s", "%f", "%'d", "%m", "%lc", "%1$d", "%"] {
            assert_eq!(longest_output(unbounded.as_bytes()), None, "{unbounded}");
        }
    }

    #[test]
    fn scanf_conversions() {
        let sizes = [Some(4), Some(8), Some(8), None, Some(4), Some(2), Some(8)];
        assert_eq!(parsed(b"%d %*s %lu %7s %s %3[]%^] %2c %lf", 8).unwrap(), sizes.map(Writes));
        for unclear in ["%ms", "%1$d", "%[a", "%ls", "%as", "%lzu", "%l%", "%*%", "%5*d"] {
            assert_eq!(parsed(unclear.as_bytes(), 8), None, "{unclear}");
        }
    }
}
