//! Emitting code that takes values apart and calls the runtime.
//!
//! A value's origins are held in a second value of the same type, so an instruction that only moves data can be
//! repeated on them as it is. A *lane* is a pointer or a 64-bit integer somewhere inside such a value.

use anyhow::{Context as _, Result};
use inkwell::builder::Builder;
use inkwell::module::Module;
use inkwell::targets::TargetData;
use inkwell::types::{BasicMetadataTypeEnum, BasicType, BasicTypeEnum};
use inkwell::values::{AggregateValueEnum, BasicMetadataValueEnum, BasicValue, BasicValueEnum, CallSiteValue};

pub type Value<'c> = BasicValueEnum<'c>;

pub struct Lane<'c> {
    /// In bytes, from the start of the value in memory.
    pub offset: u64,
    pub scalar: BasicTypeEnum<'c>,
    /// The element to take at each level.
    path: Vec<u32>,
}

pub struct Emitter<'m, 'c> {
    pub module: &'m Module<'c>,
    pub builder: Builder<'c>,
    pub layout: TargetData,
}

impl<'c> Emitter<'_, 'c> {
    pub fn number(&self, value: u64) -> Value<'c> {
        self.module.get_context().i64_type().const_int(value, false).into()
    }

    /// Calls the runtime's `oracle_NAME`, for its effect.
    pub fn tell(&self, name: &str, arguments: &[Value<'c>]) -> Result<()> {
        self.call(name, arguments, self.number(0).get_type()).map(drop)
    }

    /// Calls the runtime's `oracle_NAME`. Pointers and 64-bit integers share registers, so either will do for the other.
    pub fn ask(&self, name: &str, arguments: &[Value<'c>], result: BasicTypeEnum<'c>) -> Result<Value<'c>> {
        self.call(name, arguments, result)?.try_as_basic_value().basic().context("a call without a result")
    }

    pub fn widen(&self, integer: Value<'c>) -> Result<Value<'c>> {
        let wide = self.module.get_context().i64_type();
        Ok(self.builder.build_int_z_extend_or_bit_cast(integer.into_int_value(), wide, "")?.into())
    }

    pub fn lanes(&self, of: BasicTypeEnum<'c>) -> Vec<Lane<'c>> {
        let repeated = |element: BasicTypeEnum<'c>, count: u32| -> Vec<_> {
            (0..count).map(|index| (element, u64::from(index) * self.layout.get_abi_size(&element))).collect()
        };
        let members = match of {
            BasicTypeEnum::IntType(integer) if integer.get_bit_width() != 64 => Vec::new(),
            BasicTypeEnum::IntType(_) | BasicTypeEnum::PointerType(_) => {
                return vec![Lane { offset: 0, scalar: of, path: Vec::new() }];
            }
            BasicTypeEnum::ArrayType(array) => repeated(array.get_element_type(), array.len()),
            BasicTypeEnum::VectorType(vector) => repeated(vector.get_element_type(), vector.get_size()),
            BasicTypeEnum::StructType(fields) => (fields.get_field_types().into_iter().zip(0..))
                .map(|(field, index)| (field, self.layout.offset_of_element(&fields, index).unwrap_or(0)))
                .collect(),
            BasicTypeEnum::FloatType(_) | BasicTypeEnum::ScalableVectorType(_) => Vec::new(),
        };
        let mut lanes = Vec::new();
        for ((member, offset), index) in members.into_iter().zip(0..) {
            for mut lane in self.lanes(member) {
                lane.offset += offset;
                lane.path.insert(0, index);
                lanes.push(lane);
            }
        }
        lanes
    }

    pub fn extract(&self, from: Value<'c>, lane: &Lane<'c>) -> Result<Value<'c>> {
        lane.path.iter().try_fold(from, |value, &index| self.element(value, index))
    }

    /// Builds a value whose lanes come from `make`, and whose other parts are zero.
    pub fn assemble(
        &self,
        of: BasicTypeEnum<'c>,
        mut make: impl FnMut(u64, &Lane<'c>) -> Result<Value<'c>>,
    ) -> Result<Value<'c>> {
        let mut whole = of.const_zero();
        for (lane, number) in self.lanes(of).iter().zip(0..) {
            whole = self.insert(whole, &lane.path, make(number, lane)?)?;
        }
        Ok(whole)
    }

    fn element(&self, of: Value<'c>, index: u32) -> Result<Value<'c>> {
        Ok(match aggregate(of) {
            Some(members) => self.builder.build_extract_value(members, index, "")?,
            None => self.builder.build_extract_element(
                of.into_vector_value(),
                self.number(index.into()).into_int_value(),
                "",
            )?,
        })
    }

    fn insert(&self, into: Value<'c>, path: &[u32], scalar: Value<'c>) -> Result<Value<'c>> {
        let Some((&index, rest)) = path.split_first() else { return Ok(scalar) };
        Ok(match aggregate(into) {
            Some(members) => {
                let member = self.insert(self.element(into, index)?, rest, scalar)?;
                self.builder.build_insert_value(members, member, index, "")?.as_basic_value_enum()
            }
            None => {
                let index = self.number(index.into()).into_int_value();
                self.builder.build_insert_element(into.into_vector_value(), scalar, index, "")?.into()
            }
        })
    }

    fn call(&self, name: &str, arguments: &[Value<'c>], result: BasicTypeEnum<'c>) -> Result<CallSiteValue<'c>> {
        let name = format!("oracle_{name}");
        let parameters: Vec<BasicMetadataTypeEnum> = arguments.iter().map(|value| value.get_type().into()).collect();
        let signature = result.fn_type(&parameters, false);
        let callee =
            self.module.get_function(&name).unwrap_or_else(|| self.module.add_function(&name, signature, None));
        let arguments: Vec<BasicMetadataValueEnum> = arguments.iter().map(|&value| value.into()).collect();
        Ok(self.builder.build_indirect_call(signature, callee.as_global_value().as_pointer_value(), &arguments, "")?)
    }
}

fn aggregate(value: Value<'_>) -> Option<AggregateValueEnum<'_>> {
    match value {
        BasicValueEnum::ArrayValue(array) => Some(array.into()),
        BasicValueEnum::StructValue(fields) => Some(fields.into()),
        _ => None,
    }
}
