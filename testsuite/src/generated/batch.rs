//! Many generated programs in one C file, with hostile inputs for each.

use super::grammar::Grammar;
use crate::oracle::Trial;
use anyhow::Result;
use fastrand::Rng;
use std::collections::HashSet;
use std::ops::Range;

const SHAPES: [&str; 6] = [
    include_str!("shapes/program.txt"),
    include_str!("shapes/routes.txt"),
    include_str!("shapes/accesses.txt"),
    include_str!("shapes/relations.txt"),
    include_str!("shapes/tangles.txt"),
    include_str!("shapes/values.txt"),
];
const TRIALS_PER_PROGRAM: usize = 64;

pub struct Batch {
    /// Its `main` takes groups of four arguments, a seed and three inputs, and prints a line for each.
    pub source: String,
    pub programs: usize,
    pub trials: Vec<Trial>,
    /// The seeds of programs with numbers so large that signed arithmetic may overflow.
    overflowing: HashSet<i64>,
}

impl Batch {
    /// A program and its trials depend on its seed alone.
    pub fn new(seeds: Range<u32>) -> Result<Self> {
        let grammar = Grammar::parse(&SHAPES)?;
        let (mut source, mut cases, mut trials) =
            (include_str!("shapes/prelude.h").to_owned(), String::new(), Vec::new());
        let mut overflowing = HashSet::new();
        for seed in seeds.clone() {
            let mut random = Rng::with_seed(seed.into());
            let text = grammar.program(&format!("p{seed}"), &mut random)?;
            let numbers = literals(&text);
            overflowing
                .extend(numbers.iter().any(|it| it.unsigned_abs() >= i32::MAX as u64).then_some(i64::from(seed)));
            trials.extend((0..TRIALS_PER_PROGRAM).map(|number| {
                let mut input = || if number < 8 { random.i64(0..8) } else { hostile(&numbers, &mut random) };
                Trial { arguments: [seed.into(), input(), input(), input()], tampering: number % 4 == 3 }
            }));
            source += &format!("\n{text}");
            cases += &format!("        case {seed}: result = p{seed}(a, b, c); break;\n");
        }
        source += &format!(
            r#"
int main(int argc, char **argv) {{
    memset(letters, 'a', sizeof letters - 1);
    for (int at = 1; at + 3 < argc; at += 4) {{
        long a = atol(argv[at + 1]), b = atol(argv[at + 2]), c = atol(argv[at + 3]), result = 0;
        switch (atol(argv[at])) {{
{cases}        }}
        printf("%ld\n", result);
        fflush(stdout);
    }}
}}
"#
        );
        Ok(Self { source, programs: seeds.len(), trials, overflowing })
    }

    /// Whether an optimising code generator can be expected to compute what the checking build did.
    pub fn is_defined(&self, trial: &Trial) -> bool {
        !trial.tampering
            && !self.overflowing.contains(&trial.arguments[0])
            && trial.arguments[1..].iter().all(|input| (-1000..1000).contains(input))
    }
}

/// The numbers that stand in a program: its bounds are among them.
fn literals(text: &str) -> Vec<i64> {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    let parse =
        |word: &str| word.strip_prefix("0x").map_or_else(|| word.parse(), |hex| u64::from_str_radix(hex, 16)).ok();
    let mut numbers: Vec<_> = words.filter_map(parse).map(|number| number as i64).collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

fn hostile(literals: &[i64], random: &mut Rng) -> i64 {
    let near = random.choice(literals).copied().unwrap_or(0).wrapping_add(random.i64(-1..=1));
    let edge = 1_i64 << [7, 8, 15, 16, 31, 32, 61, 62, 63][random.usize(..9)];
    match random.u8(..12) {
        0..=2 => near,
        3 => near.wrapping_neg(),
        4 => random.i64(-2..=2),
        5 => random.i64(0..40),
        6 => random.i64(-600..600),
        7 => edge.wrapping_add(random.i64(-2..=1)),
        8 => edge.wrapping_add(near),
        9 => edge.wrapping_sub(near),
        10 => -1,
        _ => random.i64(..),
    }
}
