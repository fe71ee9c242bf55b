//! What must be shown of each use of a followed address. A duty that no rule meets is a fault.

use super::world::{Activation, Footprint, Object, World};
use crate::verdict::Fault;
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::uses::{Effect, Escape, Target, UseKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Duty {
    /// The access touches nothing but the allocation and its guards.
    InBounds(Footprint),
    InScope,
    InFrame,
    /// Something is known of where this other use points.
    KnownPartner(UseId),
    /// The address can be followed on from this object, which it is stored or copied into.
    FollowedIn(Object),
    /// The address stays one when this access reaches the word that holds it.
    StaysWhole,
    /// The other side of a comparison or a difference points into the same allocation.
    SameObject(Object),
    /// The address is followed into this callee.
    Enters(FunctionId),
    /// The call's targets are among the functions of its signature.
    KeepsSignature(CallId),
    /// This caller takes the address for a result.
    Received(Activation, CallId),
    /// The address is shown as text, and nothing reads it back.
    OnlyShown,
    /// No rule meets it.
    Hopeless(Fault),
}

/// The duties that follow from a use's kind. The rules add one for each object that its partner may point to.
pub fn duties(world: &World, at: Activation, id: UseId) -> impl Iterator<Item = Duty> + use<> {
    let duties = match world.kind(at, id) {
        UseKind::Access(access) => {
            [Some(Duty::InScope), Some(Duty::InFrame), copy_target(access.effect).map(Duty::KnownPartner)]
        }
        UseKind::Stored { at: other, .. } | UseKind::Compared { other } => {
            [Some(Duty::KnownPartner(other)), None, None]
        }
        UseKind::Argument { call, .. } => [Some(Duty::InFrame), Some(of_argument(world, at, id, call)), None],
        UseKind::Returned { .. } => [Some(Duty::InFrame), None, None],
        UseKind::Carried => [Some(Duty::InScope), None, None],
        UseKind::Escape(escape) => [Some(of_escape(world, at, escape)), None, None],
        // The uses of the base that it flows into are judged in turn.
        UseKind::Flow { .. } => [None; 3],
        // A test yields no address, and the stack is not executable.
        UseKind::Observed | UseKind::Callee { .. } => [None; 3],
    };
    duties.into_iter().flatten()
}

/// The use that says where a copy goes.
pub fn copy_target(effect: Effect) -> Option<UseId> {
    match effect {
        Effect::CopyFrom { to } => to,
        Effect::Read | Effect::Scan | Effect::Write | Effect::Zero | Effect::Update => None,
        Effect::LoadPointer { .. } | Effect::StorePointer { .. } | Effect::CopyTo { .. } => None,
    }
}

/// An address under the access is overwritten, or is taken out where the flow rules follow it.
pub fn keeps_whole(effect: Effect) -> bool {
    match effect {
        Effect::Write | Effect::Zero | Effect::StorePointer { .. } | Effect::CopyTo { .. } => true,
        Effect::LoadPointer { .. } | Effect::CopyFrom { to: Some(_) } => true,
        Effect::Read | Effect::Scan | Effect::Update | Effect::CopyFrom { to: None } => false,
    }
}

impl Duty {
    /// What is wrong when the duty is not met.
    pub fn fault(self, world: &World, at: Activation, id: UseId) -> Fault {
        let effect = world.access(at, id).map(|access| access.effect);
        match self {
            Self::InBounds(bytes) => Fault::OutOfBounds {
                span: bytes.span(),
                writes: effect.is_some_and(Effect::writes),
                by: world.use_at(at, id).model,
            },
            Self::InScope => Fault::OutlivesScope,
            Self::InFrame => Fault::OutlivesFrame,
            Self::KnownPartner(other) if matches!(world.kind(at, other), UseKind::Callee { .. }) => Fault::IndirectCall,
            Self::KnownPartner(other) if matches!(world.kind(at, other), UseKind::Compared { .. }) => Fault::Compared,
            Self::KnownPartner(_) | Self::FollowedIn(_) => Fault::StoredOutside,
            Self::StaysWhole if matches!(effect, Some(Effect::CopyFrom { .. })) => Fault::StoredOutside,
            Self::StaysWhole => Fault::ReadAsData,
            Self::SameObject(_) => Fault::Compared,
            Self::Enters(_) => Fault::TooDeep,
            Self::KeepsSignature(_) => Fault::IndirectCall,
            Self::Received(..) | Self::OnlyShown => Fault::Arithmetic,
            Self::Hopeless(fault) => fault,
        }
    }

    /// A trace that has run out of steps leaves it unmet, which says nothing about the program.
    pub fn needs_whole_trace(self) -> bool {
        matches!(self, Self::KnownPartner(_) | Self::Enters(_))
    }
}

fn of_argument(world: &World, at: Activation, id: UseId, call: CallId) -> Duty {
    match world.call(at, call).target {
        Target::Direct(callee) => Duty::Enters(callee),
        Target::Replaceable(callee) => Duty::Hopeless(Fault::ReplaceableCallee(callee)),
        // An integer that goes to an indirect call may be sifted.
        Target::Indirect => (world.callee_use(at, call))
            .filter(|_| world.use_at(at, id).is_pointer)
            .map_or(Duty::Hopeless(Fault::IndirectCall), Duty::KnownPartner),
        Target::Modelled | Target::Outside => Duty::Hopeless(Fault::UnknownCallee(world.call(at, call).symbol)),
    }
}

fn of_escape(world: &World, at: Activation, escape: Escape) -> Duty {
    Duty::Hopeless(match escape {
        Escape::Printed => return Duty::OnlyShown,
        Escape::Stored => Fault::StoredOutside,
        Escape::Arithmetic => Fault::Arithmetic,
        Escape::UnknownInstruction => Fault::UnknownInstruction,
        Escape::UnknownCallee(call) => Fault::UnknownCallee(world.call(at, call).symbol),
        Escape::Kept(call) => Fault::Kept(world.call(at, call).symbol),
        Escape::Variadic(call) => Fault::Variadic(world.call(at, call).symbol),
        Escape::Assembly(_) => Fault::Assembly,
        Escape::VaList => Fault::VaList,
    })
}
