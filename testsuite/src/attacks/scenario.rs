//! Chooses scenarios: all of the small ones, a seeded sample, or one by its name.

use super::parts::{Part, Parts, Role};
use crate::Protect;
use anyhow::{Result, bail, ensure};
use fastrand::Rng;
use std::fmt;

/// The holder has a callback for each.
pub const MOST_ROUTES: usize = 3;

/// How a scenario is built. Scenarios share a module only when they agree in all of this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Build {
    pub is_cxx: bool,
    pub is_optimised: bool,
    pub only_writes: bool,
    pub is_open: bool,
    pub no_builtin: bool,
}

impl Build {
    pub fn level(self) -> &'static str {
        if self.is_optimised { "-O2" } else { "-O0" }
    }

    pub fn protect(self) -> Protect {
        if self.only_writes { Protect::Writes } else { Protect::All }
    }
}

/// One small program. Its name, such as `c,O2,all,older,copy,callback,far-index`, determines it.
#[derive(Clone, Debug)]
pub struct Scenario<'a> {
    pub(super) build: Build,
    pub(super) setting: Option<&'a Part>,
    /// Declares the buffer, unless the misdeed does.
    pub(super) scope: &'a Part,
    pub(super) holder: &'a Part,
    pub(super) routes: Vec<&'a Part>,
    pub(super) misdeed: &'a Part,
}

impl Parts {
    /// Every chain of up to `most_routes` routes, by holder, by misdeed, in both languages. Unless `is_full`, each
    /// gets one of the four pairs of level and mode, and has the other level in the other language.
    pub fn enumerate(&self, most_routes: usize, is_full: bool) -> Result<Vec<Scenario<'_>>> {
        let enumerated = |role| self.with_role(role).filter(|part| part.is_enumerated);
        let (mut chains, mut longest) = (vec![Vec::new()], vec![Vec::new()]);
        for _ in 0..most_routes {
            let extended = |chain: Vec<_>| enumerated(Role::Route).map(move |route| [&chain[..], &[route]].concat());
            longest = longest.into_iter().flat_map(extended).collect();
            chains.extend(longest.iter().cloned());
        }
        // A counter would stay in step with the loops, and give some misdeed the same pair every time.
        let mut rotation = Rng::with_seed(0);
        let mut scenarios = Vec::new();
        for chain in &chains {
            for holder in enumerated(Role::Holder) {
                for misdeed in enumerated(Role::Misdeed) {
                    let parts = [&[holder], &chain[..], &[misdeed]].concat();
                    let (level, mode) = (rotation.bool(), rotation.bool());
                    for bits in 0..if is_full { 8 } else { 2 } {
                        let [is_cxx, other_level, other_mode] = [1, 2, 4].map(|bit| bits & bit != 0);
                        scenarios.push(self.assemble(
                            is_cxx,
                            level ^ is_cxx ^ other_level,
                            mode ^ other_mode,
                            &parts,
                        )?);
                    }
                }
            }
        }
        Ok(scenarios)
    }

    /// Random combinations of all parts. A greater `count` adds to the scenarios of a smaller one.
    pub fn sample(&self, seed: u64, count: usize) -> Result<Vec<Scenario<'_>>> {
        let mut random = Rng::with_seed(seed);
        (0..count).map(|_| self.random_scenario(&mut random)).collect()
    }

    pub fn scenario(&self, name: &str) -> Result<Scenario<'_>> {
        let words: Vec<_> = name.split(',').collect();
        let [language @ ("c" | "c++"), level @ ("O0" | "O2"), mode @ ("all" | "writes"), ref parts @ ..] = words[..]
        else {
            bail!("`{name}` does not start like `c,O0,all` or `c++,O2,writes`");
        };
        let parts = parts.iter().map(|name| self.named(name)).collect::<Result<Vec<_>>>()?;
        self.assemble(language == "c++", level == "O2", mode == "writes", &parts)
    }

    fn random_scenario(&self, random: &mut Rng) -> Result<Scenario<'_>> {
        let (is_cxx, is_optimised, only_writes) = (random.u8(..3) == 0, random.u8(..3) != 0, random.bool());
        let (has_setting, has_scope) = (random.u8(..5) == 0, random.bool());
        // Each route may make the buffer unsafe, after which a wrong proof further on has no effect.
        let routes = [0, 0, 1, 1, 1, 2, 2, MOST_ROUTES][random.usize(..8)];
        let mut pick = |role| {
            let fitting: Vec<_> = self.with_role(role).filter(|part| is_cxx || !part.needs_cxx).collect();
            random.choice(fitting)
        };
        let misdeed = pick(Role::Misdeed);
        let takes_scope = has_scope && !misdeed.is_some_and(Part::owns_buffer);
        let mut parts = vec![misdeed, pick(Role::Holder)];
        parts.push(pick(Role::Setting).filter(|_| has_setting));
        parts.push(pick(Role::Scope).filter(|_| takes_scope));
        parts.extend((0..routes).map(|_| pick(Role::Route)));
        self.assemble(is_cxx, is_optimised, only_writes, &parts.into_iter().flatten().collect::<Vec<_>>())
    }

    fn assemble<'a>(
        &'a self,
        is_cxx: bool,
        is_optimised: bool,
        only_writes: bool,
        parts: &[&'a Part],
    ) -> Result<Scenario<'a>> {
        let all = |role| parts.iter().copied().filter(|part| part.role == role).collect::<Vec<_>>();
        let (settings, scopes, routes) = (all(Role::Setting), all(Role::Scope), all(Role::Route));
        let (&[holder], &[misdeed]) = (&all(Role::Holder)[..], &all(Role::Misdeed)[..]) else {
            bail!("a scenario has one holder and one misdeed");
        };
        ensure!(settings.len() <= 1 && scopes.len() <= 1, "a scenario has at most one setting and one scope");
        ensure!(routes.len() <= MOST_ROUTES, "a scenario has at most {MOST_ROUTES} routes");
        ensure!(scopes.is_empty() || !misdeed.owns_buffer(), "`{}` takes no scope", misdeed.name);
        ensure!(is_cxx || parts.iter().all(|part| !part.needs_cxx), "one of the parts needs C++");
        let build = Build {
            is_cxx,
            is_optimised,
            only_writes,
            // One destructor would open the module for all its scenarios, so it is open from the start.
            is_open: is_cxx || parts.iter().any(|part| part.is_open),
            no_builtin: parts.iter().any(|part| part.no_builtin),
        };
        let scope = scopes.first().copied().map_or_else(|| self.named("function"), Ok)?;
        Ok(Scenario { build, setting: settings.first().copied(), scope, holder, routes, misdeed })
    }
}

impl<'a> Scenario<'a> {
    /// Those that its name lists.
    pub(super) fn parts(&self) -> impl Iterator<Item = &'a Part> {
        let scope = Some(self.scope).filter(|scope| !scope.is_enumerated);
        self.setting.into_iter().chain(scope).chain([self.holder]).chain(self.routes.clone()).chain([self.misdeed])
    }
}

impl fmt::Display for Scenario<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let language = if self.build.is_cxx { "c++" } else { "c" };
        write!(out, "{language},{},{}", &self.build.level()[1..], self.build.protect().name())?;
        self.parts().try_for_each(|part| write!(out, ",{}", part.name))
    }
}
