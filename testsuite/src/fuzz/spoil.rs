//! Ways to spoil bytes, words, IR and JSON. The later ones keep enough structure to get past a parser.

use fastrand::Rng;
use serde_json::Value;

const EDGE_NUMBERS: [i128; 14] =
    [0, 1, -1, 2, 7, 15, 16, 17, 4096, 1 << 31, (1 << 32) - 1, 1 << 56, i64::MAX as i128, i64::MIN as i128];

pub fn bytes(good: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = good.to_vec();
    for _ in 0..random.usize(1..=3).min(bytes.len()) {
        let at = random.usize(..bytes.len());
        let end = (at + random.usize(1..=16)).min(bytes.len());
        match random.u8(..16) {
            0 => bytes.truncate(at + 1),
            1 => _ = bytes.drain(at + 1..end),
            2 => _ = bytes.splice(at..at, bytes[at..end].to_vec()),
            3 => bytes[at..end].fill(random.choice([0, 0xff]).unwrap_or(0)),
            4 | 5 => bytes[at] = random.u8(..),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
    }
    bytes
}

/// Exchanges, drops and repeats words and punctuation marks, and spoils a few bytes too.
pub fn words(good: &str, random: &mut Rng) -> Vec<u8> {
    let same_word = |a: &u8, b: &u8| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric();
    let mut words: Vec<Vec<u8>> = good.as_bytes().chunk_by(same_word).map(<[u8]>::to_vec).collect();
    for _ in 0..random.usize(1..=3) {
        let (at, other) = (random.usize(..words.len()), random.usize(..words.len()));
        words[at] = match random.u8(..8) {
            0 => Vec::new(),
            1 => words[at].repeat(random.choice([2, 50_000]).unwrap_or(2)),
            2 => edge_number(random).to_string().into_bytes(),
            _ => words[other].clone(),
        };
    }
    if random.u8(..4) == 0 { bytes(&words.concat(), random) } else { words.concat() }
}

/// Changes numbers, or puts in a value's place another of its type that the function has used before.
pub fn ir(good: &str, random: &mut Rng) -> Vec<u8> {
    let mut lines: Vec<String> = good.lines().map(String::from).collect();
    let code: Vec<usize> = (0..lines.len()).filter(|&number| lines[number].starts_with("  ")).collect();
    for _ in 0..random.usize(1..=12) {
        let at = code[random.usize(..code.len())];
        let Some((ty, old)) = random.choice(operands(&lines[at])) else { continue };
        let earlier = lines[..at].iter().rev().take_while(|line| line.starts_with("  "));
        let others: Vec<_> = earlier.flat_map(|line| operands(line)).filter(|(other, _)| *other == ty).collect();
        let new = match random.choice(others) {
            Some((_, other)) if random.bool() => other,
            _ if ty == "ptr" => random.choice(["null", "poison", "@anywhere"]).unwrap_or("null").to_owned(),
            _ => edge_number(random).to_string(),
        };
        lines[at] = lines[at].replacen(&format!("{ty} {old}"), &format!("{ty} {new}"), 1);
    }
    lines.join("\n").into_bytes()
}

/// Changes values anywhere in the tree, mostly within their types.
pub fn json(good: &str, random: &mut Rng) -> Value {
    let mut tree: Value = serde_json::from_str(good).expect("the analyzer writes JSON");
    let mut paths = Vec::new();
    collect_paths(&tree, String::new(), &mut paths);
    for _ in 0..random.usize(1..=4) {
        let path = &paths[random.usize(..paths.len())];
        let alike: Vec<_> = paths.iter().filter(|other| other.rsplit('/').next() == path.rsplit('/').next()).collect();
        let other = random.choice(alike).and_then(|other| tree.pointer(other)).cloned().unwrap_or_default();
        let Some(value) = tree.pointer_mut(path) else { continue };
        match value {
            _ if random.u8(..4) == 0 => *value = other,
            Value::Bool(flag) => *flag ^= true,
            Value::Number(_) | Value::Null if random.u8(..8) == 0 => *value = u64::MAX.into(),
            Value::Number(_) | Value::Null => *value = (edge_number(random) as i64).into(),
            Value::String(text) => {
                *text = String::from_utf8_lossy(&words(&format!("{text}</é\0`"), random)).into_owned()
            }
            Value::Array(items) if random.bool() => items.extend(items.clone()),
            Value::Array(items) => items.truncate(random.usize(..=items.len() / 2)),
            Value::Object(_) => *value = other,
        }
    }
    tree
}

fn edge_number(random: &mut Rng) -> i128 {
    EDGE_NUMBERS[random.usize(..EDGE_NUMBERS.len())]
}

/// The integers and pointers that follow their type directly.
fn operands(line: &str) -> Vec<(String, String)> {
    let words: Vec<_> = line.split([' ', ',', '(', ')']).collect();
    let is_value = |word: &str| word.starts_with(['%', '@']) || word.parse::<i64>().is_ok();
    let pairs = words.windows(2).filter(|pair| ["ptr", "i64", "i32"].contains(&pair[0]) && is_value(pair[1]));
    pairs.map(|pair| (pair[0].to_owned(), pair[1].to_owned())).collect()
}

fn collect_paths(value: &Value, path: String, paths: &mut Vec<String>) {
    match value {
        Value::Array(items) => {
            items.iter().zip(0..).for_each(|(item, n)| collect_paths(item, format!("{path}/{n}"), paths))
        }
        Value::Object(fields) => {
            fields.iter().for_each(|(key, item)| collect_paths(item, format!("{path}/{key}"), paths))
        }
        _ => {}
    }
    paths.push(path);
}
