//! What must be shown of each use of a followed address. An obligation that no rule discharges is a fault.

use crate::trace::copy_target;
use crate::trace::objects::{Footprint, Object};
use crate::trace::world::{Activation, World};
use crate::verdict::Fault;
use colorstack_facts::ids::{CallId, FunctionId, UseId};
use colorstack_facts::uses::{Effect, Escape, Target, UseKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obligation {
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
    /// No rule discharges it.
    Unprovable(Fault),
}

impl Obligation {
    /// Those that follow from a use's kind. The rules add one for each object that its partner may point to.
    pub fn of_use(world: &World, at: Activation, id: UseId) -> impl Iterator<Item = Self> + use<> {
        let obligations = match world.kind(at, id) {
            UseKind::Access(access) => {
                [Some(Self::InScope), Some(Self::InFrame), copy_target(access.effect).map(Self::KnownPartner)]
            }
            UseKind::Stored { at: other, .. } | UseKind::Compared { other } => {
                [Some(Self::KnownPartner(other)), None, None]
            }
            UseKind::Argument { call, .. } => [Some(Self::InFrame), Some(of_argument(world, at, id, call)), None],
            UseKind::Returned { .. } => [Some(Self::InFrame), None, None],
            UseKind::Carried => [Some(Self::InScope), None, None],
            UseKind::Escape(escape) => [Some(of_escape(world, at, escape)), None, None],
            // The uses of the base that it flows into are examined in turn.
            UseKind::Flow { .. } => [None; 3],
            // A test yields no address, and the stack is not executable.
            UseKind::Observed | UseKind::Callee { .. } => [None; 3],
        };
        obligations.into_iter().flatten()
    }

    /// What is wrong when it is not discharged.
    pub fn fault(self, world: &World, at: Activation, id: UseId) -> Fault {
        let effect = world.effect(at, id);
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
            Self::Unprovable(fault) => fault,
        }
    }

    /// A trace that has run out of steps leaves it open, which says nothing about the program.
    pub fn needs_whole_trace(self) -> bool {
        matches!(self, Self::KnownPartner(_) | Self::Enters(_))
    }
}

fn of_argument(world: &World, at: Activation, id: UseId, call: CallId) -> Obligation {
    match world.call(at, call).target {
        Target::Direct(callee) => Obligation::Enters(callee),
        Target::Replaceable(callee) => Obligation::Unprovable(Fault::ReplaceableCallee(callee)),
        // An integer that goes to an indirect call may be sifted.
        Target::Indirect => (world.callee_use(at, call))
            .filter(|_| world.use_at(at, id).is_pointer)
            .map_or(Obligation::Unprovable(Fault::IndirectCall), Obligation::KnownPartner),
        Target::Modelled | Target::Outside => Obligation::Unprovable(Fault::UnknownCallee(world.call(at, call).symbol)),
    }
}

fn of_escape(world: &World, at: Activation, escape: Escape) -> Obligation {
    Obligation::Unprovable(match escape {
        Escape::Printed => return Obligation::OnlyShown,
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
