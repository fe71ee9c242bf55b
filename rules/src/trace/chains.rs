//! The shortest way that an address takes from its declaration to each use.

use super::flow::Flow;
use super::objects::{Instance, Object, signed};
use super::world::{Activation, World};
use crate::verdict::{How, Step};
use colorstack_facts::ids::{BaseId, CallId, UseId};
use colorstack_facts::uses::UseKind;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Base(Activation, BaseId),
    Inside(Instance),
}

/// The other end of a move, and the step that it shows as.
type Link = (Place, Option<Step>);
type Edges = FxHashMap<(Instance, Place), Vec<Link>>;

pub struct Chains<'a> {
    world: &'a World<'a>,
    /// How each root's address first came to each place, and after how many steps.
    came_from: FxHashMap<(Instance, Place), (Option<Link>, u32)>,
    objects_at: FxHashMap<(Activation, UseId), Vec<Instance>>,
}

impl<'a> Chains<'a> {
    pub fn new(world: &'a World<'a>, flow: &Flow, roots: &[(Instance,)]) -> Self {
        let mut objects_at: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for &(at, id, object, _) in &flow.touches {
            if let Object::Stack(instance) = object {
                objects_at.entry((at, id)).or_default().push(instance);
            }
        }
        let edges = edges(world, flow);
        let mut came_from = FxHashMap::default();
        for &(root,) in roots {
            let base = world.function(Activation::ROOT).slots[root.allocation.slot.index()].base;
            let mut queue: VecDeque<_> =
                base.map(|base| (Place::Base(Activation::ROOT, base), None, 0)).into_iter().collect();
            while let Some((place, from, length)) = queue.pop_front() {
                if came_from.contains_key(&(root, place)) {
                    continue;
                }
                came_from.insert((root, place), (from, length));
                for &(next, step) in edges.get(&(root, place)).into_iter().flatten() {
                    match step {
                        None => queue.push_front((next, Some((place, step)), length)),
                        Some(_) => queue.push_back((next, Some((place, step)), length + 1)),
                    }
                }
            }
        }
        Self { world, came_from, objects_at }
    }

    pub fn length(&self, root: Instance, at: Activation, id: UseId) -> u32 {
        self.nearest(root, at, id).map_or(u32::MAX, |(_, length)| length)
    }

    /// Ends with the use itself.
    pub fn to(&self, root: Instance, at: Activation, id: UseId, how: How) -> Vec<Step> {
        let mut chain = vec![Step { site: self.world.site(at, id), how }];
        let mut place = self.nearest(root, at, id).map(|(place, _)| place);
        while let Some((earlier, step)) = place.and_then(|place| self.came_from[&(root, place)].0) {
            chain.extend(step);
            place = Some(earlier);
        }
        chain.reverse();
        chain
    }

    /// The use has the address itself, stores it, or reads or copies an allocation that holds it.
    fn nearest(&self, root: Instance, at: Activation, id: UseId) -> Option<(Place, u32)> {
        let source = self.world.access(at, id).and_then(|access| access.effect.source());
        let uses = source.into_iter().chain([id]);
        let direct = uses.clone().map(|id| Place::Base(at, self.world.use_at(at, id).base));
        let holders = uses.flat_map(|id| self.objects_at.get(&(at, id))).flatten().map(|&holder| Place::Inside(holder));
        direct.chain(holders).find_map(|place| Some((place, self.came_from.get(&(root, place))?.1)))
    }
}

fn edges(world: &World, flow: &Flow) -> Edges {
    let mut entered: FxHashMap<_, Vec<_>> = FxHashMap::default();
    let mut callers: FxHashMap<_, Vec<(Activation, CallId)>> = FxHashMap::default();
    for &(at, call, callee) in &flow.enters {
        entered.entry((at, call)).or_default().push(callee);
        callers.entry(callee).or_default().push((at, call));
    }
    let mut held: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for &(holder, slots, object, _) in &flow.stored_in {
        if let Object::Stack(root @ Instance { under: None, .. }) = object {
            held.entry(holder).or_default().push((slots, root));
        }
    }

    let mut edges = Edges::default();
    let mut add = |root: Instance, from, to, step| {
        if root.of_root() {
            edges.entry((root, from)).or_default().push((to, step));
        }
    };
    let step = |at, id, how| Some(Step { site: world.site(at, id), how });
    for &(at, id, object, within) in &flow.touches {
        let Object::Stack(instance) = object else { continue };
        let from = Place::Base(at, world.use_at(at, id).base);
        match world.kind(at, id) {
            UseKind::Flow { to, .. } => add(instance, from, Place::Base(at, to), None),
            UseKind::Argument { call, port } => {
                for &callee in entered.get(&(at, call)).into_iter().flatten() {
                    let how = How::Passed { to: world.function_id(callee), argument: port.index };
                    world
                        .parameter(callee, port)
                        .into_iter()
                        .for_each(|to| add(instance, from, Place::Base(callee, to), step(at, id, how)));
                }
            }
            UseKind::Returned { lane } => {
                for &(caller, call) in callers.get(&at).into_iter().flatten() {
                    for &(_, to) in world.call(caller, call).results.iter().filter(|result| result.0 == lane) {
                        add(instance, from, Place::Base(caller, to), step(at, id, How::Returned));
                    }
                }
            }
            UseKind::Stored { .. } | UseKind::Callee { .. } | UseKind::Compared { .. } => {}
            UseKind::Observed | UseKind::Carried | UseKind::Escape(_) => {}
            UseKind::Access(_) => {
                let Some(into) = world.loaded_base(at, id) else { continue };
                let under = held
                    .get(&instance)
                    .into_iter()
                    .flatten()
                    .filter(|it| signed(&within).overlaps(world.word(), it.0, world.word()));
                under.for_each(|&(_, root)| {
                    add(
                        root,
                        Place::Inside(instance),
                        Place::Base(at, into),
                        step(at, id, How::Loaded(instance.allocation)),
                    )
                });
            }
        }
    }
    for &(at, id, object, _, target, _) in &flow.stores {
        if let (Object::Stack(root), Object::Stack(holder), Some(value)) =
            (object, target, world.access(at, id).and_then(|it| it.effect.source()))
        {
            add(
                root,
                Place::Base(at, world.use_at(at, value).base),
                Place::Inside(holder),
                step(at, id, How::Stored(holder.allocation)),
            );
        }
    }
    for &(at, id, object, source, target, _) in &flow.copies {
        if let (Object::Stack(holder), Object::Stack(receiver)) = (object, target) {
            let under = held.get(&holder).into_iter().flatten().filter(|it| source.overlaps(it.0, world.word()));
            under.for_each(|&(_, root)| {
                add(
                    root,
                    Place::Inside(holder),
                    Place::Inside(receiver),
                    step(at, id, How::Copied(receiver.allocation)),
                )
            });
        }
    }
    edges
}
