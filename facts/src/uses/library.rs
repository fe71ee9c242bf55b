//! The uses that a modelled function makes of its arguments.

use super::collect::Collector;
use super::modelled::Modelled;
use super::{Access, Callback, Effect, Escape, UseKind};
use crate::bases::Origin;
use crate::body::values::{Cast, Definition, Operator, Type};
use crate::ids::{BaseId, CallId, ValueId};
use crate::models::format::{self, Conversion};
use crate::models::{Clause, Extent, Place};
use crate::survey::Contents;
use crate::terms::{Binary, Term, Unary};

const LENGTH: Type = Type::Integer(64);
/// A longer initialiser is plain data.
const LONGEST_INITIALIZER: i64 = 512;
/// Further floats go on the stack, where one of the wrong size shifts the pointers after it.
const FLOAT_REGISTERS: usize = 8;

impl Collector<'_> {
    /// A pointer that no clause accounts for is taken to be kept.
    pub fn apply(&mut self, modelled: Modelled, id: CallId) {
        let Modelled { call, model, .. } = modelled;
        let mut explained = vec![false; call.argument_count as usize];
        let mut fits = modelled.lines_up(&self.builder.body.values);
        for clause in &model.clauses {
            let pointers = self.clause(clause, modelled, id);
            fits &= pointers.is_some();
            pointers.into_iter().flatten().for_each(|index| explained[index as usize] = true);
        }
        if !fits {
            explained.fill(false);
        }
        for argument in &call.arguments {
            let (index, is_pointer) = (argument.port.index, self.ty(argument.value) == Type::Pointer);
            self.hand_on(argument.value);
            match (explained[index as usize], index < model.parameters) {
                (true, true) if is_pointer && model.only_reads(index) => {
                    self.read_only_arguments.push((self.instruction, index))
                }
                (true, _) => {}
                (false, true) if is_pointer => self.escape(argument.value, Escape::Kept(id)),
                (false, true) => self.escape(argument.value, Escape::Arithmetic),
                (false, false) => self.escape(argument.value, Escape::Variadic(id)),
            }
        }
    }

    /// The arguments that the clause accounts for; `None` when the call does not fit it.
    fn clause(&mut self, clause: &Clause, modelled: Modelled, id: CallId) -> Option<Vec<u32>> {
        let call = modelled.call;
        let pointer = |this: &Self, index| call.argument(index).filter(|&it| this.ty(it) == Type::Pointer);
        Some(match *clause {
            Clause::Reads(index, ref extent) | Clause::Writes(index, ref extent) | Clause::Scans(index, ref extent) => {
                let effect = match clause {
                    Clause::Reads(..) => Effect::Read,
                    Clause::Scans(..) => Effect::Scan,
                    _ => Effect::Write,
                };
                let (address, length) = (pointer(self, index)?, self.length(extent, modelled));
                self.touch(address, length, effect);
                vec![index]
            }
            Clause::Fills { pointer: index, ref extent, byte } => {
                let zero = byte.is_none_or(|byte| {
                    call.argument(byte).and_then(|it| self.builder.body.values.as_constant(it)) == Some(0)
                });
                let (address, length) = (pointer(self, index)?, self.length(extent, modelled));
                self.touch(address, length, if zero { Effect::Zero } else { Effect::Write });
                vec![index]
            }
            Clause::Copies { to, from, ref extent } => {
                let (target, source, length) =
                    (pointer(self, to)?, pointer(self, from)?, self.length(extent, modelled));
                self.copy(target, source, length);
                vec![to, from]
            }
            Clause::Returns(index, ref place) => {
                let result = match call.results[..] {
                    [] => return Some(Vec::new()),
                    [(0, result)] if self.is_address_sized(result) => result,
                    _ => return None,
                };
                let from = pointer(self, index)?;
                let (offset, searched) = self.place(from, place, modelled);
                self.add_at(self.base(from), offset, UseKind::Flow { to: self.base(result), searched });
                vec![index]
            }
            Clause::Stores { at, from, ref place } => {
                let (slot, value) = (pointer(self, at)?, pointer(self, from)?);
                if self.may_be_stack(slot) {
                    let (offset, searched) = self.place(value, place, modelled);
                    let stored = UseKind::Stored { at: self.id_after_next(), operand: Some(from), searched };
                    let value = self.add_at(self.base(value), offset, stored);
                    self.access(
                        slot,
                        self.context.survey.pointer_bytes.into(),
                        Effect::StorePointer { value, typed: true },
                    );
                } else if self.builder.body.values.as_constant(slot) != Some(0) {
                    self.escape(value, Escape::Stored);
                }
                vec![at, from]
            }
            Clause::Ignores(index) => vec![index],
            Clause::Calls(index) => {
                self.callbacks.push(match self.builder.bases.origin(self.base(call.argument(index)?)) {
                    Origin::Null => return Some(Vec::new()),
                    Origin::Symbol(function) if self.context.survey.symbols[function.index()].is_function => {
                        Callback::Function(function)
                    }
                    _ => Callback::Any,
                });
                Vec::new()
            }
            Clause::CallsStored(callback) => {
                self.callbacks.push(callback);
                Vec::new()
            }
            Clause::Prints(index) | Clause::Parses(index) => {
                let text = self.text_at(pointer(self, index)?);
                let word = self.context.survey.pointer_bytes.into();
                let conversions = text.and_then(|text| match clause {
                    Clause::Prints(_) => format::printed(&text).filter(|_| !self.context.redefines_formats),
                    _ => format::parsed(&text, word),
                });
                self.parses_addresses |= conversions.is_none() && matches!(clause, Clause::Parses(_));
                conversions.and_then(|conversions| self.conversions(&conversions, modelled)).unwrap_or_default()
            }
            Clause::Keeps(index) => {
                self.escape(call.argument(index)?, Escape::Kept(id));
                vec![index]
            }
            Clause::Yields { .. } => Vec::new(),
        })
    }

    fn conversions(&mut self, conversions: &[Conversion], modelled: Modelled) -> Option<Vec<u32>> {
        let Modelled { call, model, .. } = modelled;
        let first = model.parameters;
        // Text in memory is easily turned back into an address.
        let shown = if model.clauses.iter().any(|it| matches!(it, Clause::Writes(..))) {
            Escape::Arithmetic
        } else {
            Escape::Printed
        };
        // Floats travel in other registers, so one argument of the wrong kind shifts all that follow.
        let fits = (first..).zip(conversions).all(|(index, conversion)| {
            let ty = modelled.single(index, &self.builder.body.values).map(|it| self.ty(it));
            match conversion {
                Conversion::Float => modelled.is_float(index),
                Conversion::Number => ty.is_some(),
                Conversion::Scans(_) | Conversion::ScansUpToPrevious | Conversion::Writes(_) | Conversion::Address => {
                    ty == Some(Type::Pointer)
                }
            }
        });
        let floats = conversions.iter().filter(|&&it| it == Conversion::Float).count();
        let takes_pointers = conversions.iter().any(|it| !matches!(it, Conversion::Float | Conversion::Number));
        (fits && (floats <= FLOAT_REGISTERS || !takes_pointers)).then_some(())?;
        for (index, conversion) in (first..).zip(conversions) {
            let (effect, extent) = match *conversion {
                Conversion::Float => continue,
                Conversion::Number => {
                    self.escape(call.argument(index)?, shown);
                    continue;
                }
                Conversion::Address => {
                    self.parses_addresses = true;
                    (Effect::Write, Extent::Bytes(self.context.survey.pointer_bytes.into()))
                }
                Conversion::Scans(most) => (Effect::Scan, most.map_or(Extent::Unbounded, Extent::Bytes)),
                Conversion::ScansUpToPrevious => (Effect::Scan, Extent::Argument(index - 1)),
                Conversion::Writes(most) => (Effect::Write, most.map_or(Extent::Unbounded, Extent::Bytes)),
            };
            let length = self.length(&extent, modelled);
            self.touch(call.argument(index)?, length, effect);
        }
        Some((first..first + conversions.len() as u32).collect())
    }

    /// `None` when there is no bound. A narrow length is signed, as C's `int` is, so a negative one has none.
    fn length(&mut self, extent: &Extent, modelled: Modelled) -> Option<ValueId> {
        Some(match extent {
            Extent::Unbounded => return None,
            Extent::Bytes(bytes) => self.builder.make(Definition::Constant(*bytes as i64), LENGTH),
            Extent::Argument(index) => match modelled.number(*index, &self.builder.body.values)? {
                value if self.ty(value) == LENGTH => value,
                value => self.builder.make(Definition::Cast(Cast::Extend { signed: true }, value), LENGTH),
            },
            Extent::Text(index) => {
                let bytes = self.text_at(modelled.call.argument(*index)?)?.len() as u64;
                self.length(&Extent::Bytes(bytes + 1), modelled)?
            }
            Extent::Output(_) if self.context.redefines_formats => return None,
            Extent::Output(index) => {
                let bytes = format::longest_output(&self.text_at(modelled.call.argument(*index)?)?)?;
                self.length(&Extent::Bytes(bytes + 1), modelled)?
            }
            Extent::Product(factors) => {
                let (a, b) = (self.length(&factors.0, modelled)?, self.length(&factors.1, modelled)?);
                let [a, b] = [a, b].map(|factor| {
                    // Capped, so that the product cannot wrap to something small.
                    let cap = self.builder.make(Definition::Constant(1 << 31), LENGTH);
                    match self.builder.body.values.as_constant(factor) {
                        Some(0..0x8000_0000) => factor,
                        _ => {
                            self.builder.make(Definition::Binary(Operator::Min { signed: false }, factor, cap), LENGTH)
                        }
                    }
                });
                self.builder.make(Definition::Binary(Operator::Mul, a, b), LENGTH)
            }
        })
    }

    fn touch(&mut self, address: ValueId, length: Option<ValueId>, effect: Effect) -> Option<crate::ids::UseId> {
        self.may_be_stack(address).then(|| match length {
            Some(length) => self.access_of_length(address, length, effect),
            None => {
                let length = self.builder.add(Term::Any, 64);
                self.add(address, UseKind::Access(Access { effect, length, end: None, walks: [None; 3] }))
            }
        })
    }

    fn place(&mut self, from: ValueId, place: &Place, modelled: Modelled) -> (crate::ids::TermId, bool) {
        let offset = self.offset(from);
        let (extent, at_end) = match place {
            Place::Start => return (offset, false),
            Place::Searched => return (offset, true),
            Place::Within(extent) => (extent, false),
            Place::After(extent) => (extent, true),
        };
        let moved = match self.length(extent, modelled).map(|length| self.builder.term(length, self.block)) {
            None => self.builder.add(Term::Any, 64),
            Some(length) if at_end => length,
            Some(length) => {
                let one = self.constant(1);
                let length = self.builder.binary(Binary::Arithmetic(Operator::Max { signed: false }), length, one);
                let last = self.builder.binary(Binary::Arithmetic(Operator::Sub), length, one);
                self.builder.add(Term::Unary(Unary::UpTo { least: 0, model: None }, last), 64)
            }
        };
        (self.builder.binary(Binary::Arithmetic(Operator::Add), offset, moved), false)
    }

    fn copy(&mut self, target: ValueId, source: ValueId, length: Option<ValueId>) {
        if self.may_be_stack(target) && self.initialize(target, source, length).is_some() {
            return;
        }
        let to = (self.may_be_stack(source) && self.may_be_stack(target)).then(|| self.id_after_next());
        let from = self.touch(source, length, Effect::CopyFrom { to });
        self.touch(target, length, Effect::CopyTo { from });
    }

    /// A copy of a constant writes each of its words: a pointer, zero, or other data.
    fn initialize(&mut self, target: ValueId, source: ValueId, length: Option<ValueId>) -> Option<()> {
        let word = i64::from(self.context.survey.pointer_bytes);
        let length =
            self.builder.body.values.as_constant(length?).filter(|it| (1..=LONGEST_INITIALIZER).contains(it))?;
        let (contents, start) = self.contents_at(source)?;
        let mut at = 0;
        while at < length {
            let kind = |at: i64| {
                (contents.pointer(start + at as u64), contents.number(start + at as u64, word as u64) == Some(0))
            };
            let (pointer, zero) = kind(at);
            let next = (at + word..length)
                .step_by(word as usize)
                .find(|&next| pointer.is_some() || kind(next) != (None, zero));
            let size = (next.unwrap_or(length) - at) as u64;
            let offset = self.builder.make(Definition::Constant(at), LENGTH);
            let address = self.builder.make(Definition::Offset(target, offset), Type::Pointer);
            let effect = match pointer.filter(|_| size == word as u64) {
                Some(symbol) => {
                    let base: BaseId = self.builder.bases.of_symbol(symbol, &self.context.survey.symbols);
                    let (offset, stored) = (
                        self.constant(0),
                        UseKind::Stored { at: self.id_after_next(), operand: None, searched: false },
                    );
                    Effect::StorePointer { value: self.add_at(base, offset, stored), typed: true }
                }
                None if zero => Effect::Zero,
                None => Effect::Write,
            };
            self.access(address, size, effect);
            at += size as i64;
        }
        Some(())
    }
}

impl<'a> Collector<'a> {
    fn text_at(&self, address: ValueId) -> Option<Vec<u8>> {
        self.contents_at(address).and_then(|(contents, offset)| contents.string(offset))
    }
    fn contents_at(&self, address: ValueId) -> Option<(&'a Contents, u64)> {
        let sum = &self.builder.linears[address];
        let [(atom, 1)] = sum.summands[..] else { return None };
        let Definition::Symbol(symbol, offset) = self.builder.body.values[atom].definition else { return None };
        let offset = u32::try_from(offset.checked_add(sum.constant)?).ok()?;
        Some((self.context.survey.symbols[symbol.index()].contents.as_ref()?, offset.into()))
    }
}
