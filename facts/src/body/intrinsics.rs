//! Intrinsics that are arithmetic or mere markers. Those that touch memory are library models.

use super::translate::{Local, Translator};
use super::values::{Cast, Definition, Operator};
use super::{ActionKind, Loss};
use crate::code::Operand;
use crate::ids::{SlotId, ValueId};

impl Translator<'_> {
    pub fn intrinsic(&mut self, name: &str, arguments: &[Operand]) -> Option<Local> {
        let name = name.strip_prefix("llvm.")?;
        let argument = |this: &mut Self, index: u32| this.scalar(arguments.get(index as usize)?, index);
        let mut words = name.split('.');
        let value = match (words.next()?, words.next().unwrap_or_default()) {
            (extreme @ ("umin" | "smin" | "umax" | "smax"), _) => {
                let signed = extreme.starts_with('s');
                let operator =
                    if extreme.ends_with("min") { Operator::Min { signed } } else { Operator::Max { signed } };
                let (a, b) = (argument(self, 0)?, argument(self, 1)?);
                self.binary(operator, a, b)
            }
            ("usub", "sat") => {
                let (a, b) = (argument(self, 0)?, argument(self, 1)?);
                let larger = self.binary(Operator::Max { signed: false }, a, b);
                self.binary(Operator::Sub, larger, b)
            }
            ("abs", _) => {
                let value = argument(self, 0)?;
                let zero = self.body.values.constant(0, self.body.values[value].ty);
                let negated = self.binary(Operator::Sub, zero, value);
                self.binary(Operator::Min { signed: false }, value, negated)
            }
            (count @ ("ctlz" | "cttz" | "ctpop"), _) => {
                let value = argument(self, 0)?;
                let cast = match arguments.get(1) {
                    Some(poison) => Cast::Zeros { leading: count == "ctlz", total: poison.is_zero() },
                    None => Cast::Ones,
                };
                self.pure(Definition::Cast(cast, value), self.body.values[value].ty)
            }
            ("expect" | "threadlocal", _)
            | ("ssa", "copy")
            | ("ptr", "annotation")
            | ("launder" | "strip", "invariant") => argument(self, 0)?,
            ("lifetime", _) => {
                // A size may come first.
                let address = arguments.last()?;
                if let Some((slot, ty)) = self.variable_at(address) {
                    self.forget_variable(slot, ty);
                } else if !address.local().is_some_and(|number| self.slots.named.contains_key(&number)) {
                    return self.indirect_marker(address, arguments.len() as u32 - 1);
                }
                return Some(Local::Opaque);
            }
            ("var", "annotation") => {
                let (address, text) = (argument(self, 0)?, argument(self, 1)?);
                self.hint(address, text);
                return Some(Local::Opaque);
            }
            ("va_start" | "va_copy" | "va_end", _) => {
                for (index, list) in (0..).zip(arguments) {
                    let list = self.operand(list, index);
                    self.lose(&list, Loss::VaList);
                }
                return Some(Local::Opaque);
            }
            ("assume" | "objectsize" | "prefetch" | "invariant" | "stackrestore", _)
            | ("is", "constant")
            | ("fake", "use") => {
                return Some(Local::Opaque);
            }
            _ => return None,
        };
        Some(Local::Scalar(value))
    }

    /// The code generator follows a marker through casts and merges; we only know that it may end a lifetime.
    fn indirect_marker(&mut self, address: &Operand, position: u32) -> Option<Local> {
        let address = self.operand(address, position);
        self.lose(&address, Loss::UnknownInstruction);
        Some(Local::Opaque)
    }

    fn hint(&mut self, address: ValueId, text: ValueId) {
        let safe = match self.constant_string(text).as_deref() {
            Some(b"colorstack.safe") => true,
            Some(b"colorstack.unsafe") => false,
            _ => return,
        };
        if let Some(slot) = self.slot_at(address) {
            self.act(ActionKind::Hint { slot, safe });
        }
    }

    fn slot_at(&self, address: ValueId) -> Option<SlotId> {
        if let Definition::Slot(slot) = self.body.values[address].definition { Some(slot) } else { None }
    }

    fn constant_string(&self, address: ValueId) -> Option<Vec<u8>> {
        let Definition::Symbol(symbol, offset) = self.body.values[address].definition else { return None };
        self.shared.survey.symbols[symbol.index()].contents.as_ref()?.string(offset as u64)
    }
}
