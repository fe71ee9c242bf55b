//! Takes the hardened program apart again: into a module for each unit, and one for all that the instrumenter added.
//!
//! A unit's module holds nothing that depends on the other units, beyond how it was hardened. So the cache serves it
//! until that changes.

use super::assembly::redirect_included;
use super::elf::RUNTIME_PREFIX;
use super::merge::{FLAGS, LISTS, METADATA_PREFIX, Shell, Symbol, named_by};
use super::resolve::Resolution;
use super::units;
use anyhow::{Context, Result};
use colorstack_llvm::ir::Linkage::*;
use colorstack_llvm::ir::parts::Binding;
use colorstack_llvm::ir::{Module, Value};
use std::collections::{HashMap, HashSet};
use std::iter::successors;

/// Ends the hidden name by which other objects reach a file's local symbol.
pub const SHARED_SUFFIX: &str = ".colorstack";

pub struct Pieces<'ctx> {
    pub units: Vec<Module<'ctx>>,
    pub runtime: Module<'ctx>,
}

/// A module in the making.
struct Piece<'ctx> {
    module: Module<'ctx>,
    /// Its definitions and declarations that other objects can name.
    by_name: HashMap<Vec<u8>, Value<'ctx>>,
}

struct Splitter<'a, 'ctx> {
    resolution: &'a Resolution,
    /// The runtime's is the last.
    pieces: Vec<Piece<'ctx>>,
    owners: HashMap<Value<'ctx>, usize>,
    names_in_program: HashMap<Value<'ctx>, Vec<u8>>,
    /// How some unit spells each reference of the program.
    spellings: HashMap<&'a [u8], &'a [u8]>,
}

/// Leaves `program` in ruins.
pub fn split<'ctx>(program: Module<'ctx>, shells: &[Shell], resolution: &Resolution) -> Result<Pieces<'ctx>> {
    program.forget_type_names();
    let mut modules: Vec<_> = shells.iter().map(|it| program.new_beside(&it.source_name, &it.triple)).collect();
    modules.push(program.new_beside("colorstack-runtime", &program.triple()));
    let references = shells.iter().flat_map(|shell| &shell.references);
    let mut splitter = Splitter {
        resolution,
        pieces: modules.iter().map(|&module| Piece { module, by_name: HashMap::new() }).collect(),
        owners: HashMap::new(),
        names_in_program: program.symbols().into_iter().map(|it| (it, it.name_bytes().to_vec())).collect(),
        spellings: references.map(|symbol| (&*symbol.name_in_program, &*symbol.name)).collect(),
    };
    splitter.move_definitions(program, shells)?;
    splitter.move_lists(program);
    splitter.move_metadata(program);
    for (number, &module) in modules.iter().enumerate() {
        let references = shells.get(number).into_iter().flat_map(|shell| &shell.references);
        let references: HashMap<_, _> = references.map(|symbol| (&*symbol.name_in_program, symbol)).collect();
        module.localise(|foreign| splitter.declare(number, foreign, &references));
    }
    for (module, shell) in modules.iter().zip(shells) {
        module.set_assembly(&shell.assembly);
        if shell.reads_files && shell.origin.part.is_some() {
            redirect_included(*module, &shell.origin.included);
        }
    }
    let runtime = modules.pop().expect("it was added");
    Ok(Pieces { units: modules, runtime })
}

impl<'ctx> Splitter<'_, 'ctx> {
    fn runtime(&self) -> usize {
        self.pieces.len() - 1
    }

    fn move_definitions(&mut self, program: Module<'ctx>, shells: &[Shell]) -> Result<()> {
        let defined: Vec<_> = units::symbols(program).filter(|symbol| !symbol.is_declaration()).collect();
        let listed = shells.iter().flat_map(|shell| &shell.definitions);
        let listed: HashSet<_> = listed.map(|symbol| &*symbol.name_in_program).collect();
        let mut by_name: HashMap<_, _> = defined.iter().map(|&it| (self.names_in_program[&it].clone(), it)).collect();
        for &symbol in &defined {
            // A local symbol gets a number when the runtime needs its name.
            let name = &self.names_in_program[&symbol];
            if let Some(earlier) = without_number(name).filter(|_| !listed.contains(&**name)) {
                by_name.entry(earlier.to_vec()).or_insert(symbol);
            }
        }
        let mut originals = HashMap::new();
        for (number, shell) in shells.iter().enumerate() {
            for symbol in &shell.definitions {
                let found = *by_name.get(&symbol.name_in_program).with_context(|| {
                    let (name, file) = (symbol.name.escape_ascii(), shell.origin.name.display());
                    format!("`{name}` of {file} was lost, which is a bug in colorstack; please report it")
                })?;
                originals.insert(found, symbol);
                // The name may be left to an alias, of a wrapper or of the definition under a local name.
                let local = |it: &Value| by_name.get(&[it.name_bytes(), b".local"].concat()).copied();
                let added = successors(local(&found), local).chain(found.storage());
                let added = added.filter(|it| !listed.contains(&*self.names_in_program[it]));
                self.owners.extend(added.chain([found]).map(|it| (it, number)).collect::<Vec<_>>());
            }
        }
        for symbol in defined {
            let runtime = self.runtime();
            let piece = &mut self.pieces[*self.owners.entry(symbol).or_insert(runtime)];
            piece.module.adopt(symbol);
            if let Some(original) = originals.get(&symbol) {
                symbol.rename(&original.name);
                symbol.bind(&original.binding);
            }
            piece.by_name.insert(symbol.name_bytes().to_vec(), symbol);
        }
        Ok(())
    }

    fn move_lists(&self, program: Module<'ctx>) {
        // The runtime's function that calls some constructors takes their place in the link.
        let owner = |element| {
            let symbol = *named_by(element).first()?;
            let callees = symbol.as_function().into_iter().flat_map(|it| it.instructions());
            let first_callee = callees.take(1).filter(|it| it.is_call()).map(Value::callee);
            let mut owners = [symbol].into_iter().chain(first_callee).filter_map(|it| self.owners.get(&it).copied());
            owners.find(|&owner| owner != self.runtime())
        };
        for list in LISTS {
            let mut shares = vec![Vec::new(); self.pieces.len()];
            program.take_list(list).into_iter().for_each(|it| shares[owner(it).unwrap_or(self.runtime())].push(it));
            self.pieces.iter().zip(shares).for_each(|(piece, share)| piece.module.add_list(list, &share));
        }
    }

    fn move_metadata(&self, program: Module<'ctx>) {
        for (name, nodes) in program.take_named_metadata() {
            let of_unit = name.strip_prefix(METADATA_PREFIX).and_then(|rest| rest.split_once('.'));
            match of_unit.and_then(|(number, name)| Some((self.pieces.get(number.parse::<usize>().ok()?)?, name))) {
                Some((piece, name)) => piece.module.add_named_metadata(name, &nodes),
                None if name == FLAGS => self.pieces[self.runtime()].module.add_named_metadata(FLAGS, &nodes),
                None => {}
            }
        }
    }

    /// What stands for `foreign` in a piece whose unit has these references.
    fn declare(&mut self, number: usize, foreign: Value<'ctx>, references: &HashMap<&[u8], &Symbol>) -> Value<'ctx> {
        let name_in_program = &*self.names_in_program[&foreign];
        let (name, binding) = match (references.get(name_in_program), self.owners.get(&foreign)) {
            (Some(reference), _) => (reference.name.clone(), reference.binding.clone()),
            (None, Some(&owner)) => self.share(foreign, owner),
            (None, None) => {
                let spelled = self.spellings.get(name_in_program).map(|name| name.to_vec());
                (spelled.unwrap_or_else(|| self.resolution.unwrapped(name_in_program)), foreign.binding())
            }
        };
        let piece = &mut self.pieces[number];
        match piece.by_name.get(&name) {
            Some(&same) if !same.binding().is_local() => return same,
            Some(local) => local.rename(&[&name, b".own".as_slice()].concat()),
            None => {}
        }
        let declaration = piece.module.declare_like(foreign);
        declaration.rename(&name);
        declaration.bind(&binding);
        piece.by_name.insert(name, declaration);
        declaration
    }

    /// The name and binding by which other pieces reach a definition that their units did not name.
    fn share(&mut self, definition: Value<'ctx>, owner: usize) -> (Vec<u8>, Binding) {
        let (name, binding) = (definition.name_bytes().to_vec(), definition.binding());
        if !binding.is_local() {
            return (name, binding.alone(LLVMExternalLinkage));
        }
        if name.starts_with(RUNTIME_PREFIX.as_bytes()) {
            definition.bind(&Binding::hidden());
            return (name, Binding::hidden());
        }
        // An alias, since the file's assembly may use the local name.
        let name = [&self.names_in_program[&definition], SHARED_SUFFIX.as_bytes()].concat();
        let Piece { module, by_name } = &mut self.pieces[owner];
        by_name.entry(name.clone()).or_insert_with(|| module.add_alias(definition, &name)).bind(&Binding::hidden());
        (name, Binding::hidden())
    }
}

fn without_number(name: &[u8]) -> Option<&[u8]> {
    let dot = name.iter().rposition(|&byte| byte == b'.')?;
    name[dot + 1..].iter().all(u8::is_ascii_digit).then_some(&name[..dot])
}
