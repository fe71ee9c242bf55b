//! A function's flow of control as it was when the graph was made: order, dominators and cycles.

use crate::ir::{Block, Function, Opcode, Value};
use colorstack_facts::body::cfg::Cfg;
use colorstack_facts::ids::BlockId;
use rustc_hash::{FxHashMap, FxHashSet};

/// A reachable block's place in reverse postorder, so a dominator has a lower one than the blocks below it.
pub type Node = usize;

pub struct Graph<'a> {
    pub blocks: Vec<Block<'a>>,
    pub successors: Vec<Vec<Node>>,
    pub predecessors: Vec<Vec<Node>>,
    nodes: FxHashMap<Block<'a>, Node>,
    positions: FxHashMap<Value<'a>, u32>,
    /// The same blocks under the same numbers, for their dominators.
    cfg: Cfg,
    in_cycle: Vec<bool>,
    can_return: Vec<bool>,
}

impl<'a> Graph<'a> {
    pub fn new(function: Function<'a>) -> Self {
        let blocks = reverse_postorder(function.entry());
        let nodes: FxHashMap<_, _> = blocks.iter().copied().zip(0..).collect();
        let mut predecessors = vec![Vec::new(); blocks.len()];
        let mut successors = Vec::new();
        for (node, block) in blocks.iter().enumerate() {
            let mut next: Vec<Node> = block.successors().iter().map(|successor| nodes[successor]).collect();
            next.sort_unstable();
            next.dedup();
            next.iter().for_each(|&successor| predecessors[successor].push(node));
            successors.push(next);
        }
        let positions = blocks.iter().flat_map(|block| block.instructions()).zip(0..).collect();
        let numbers = |next: &Vec<Node>| next.iter().map(|&node| node as u32).collect();
        let cfg = Cfg::new(&successors.iter().map(numbers).collect::<Vec<_>>());
        let returns = (0..blocks.len()).filter(|&node| blocks[node].terminator().is(Opcode::LLVMRet));
        let mut can_return = vec![false; blocks.len()];
        flood(&predecessors, returns, |node| !std::mem::replace(&mut can_return[node], true));
        let in_cycle = cycles(&predecessors);
        Self { blocks, successors, predecessors, nodes, positions, cfg, in_cycle, can_return }
    }

    /// `None` for an instruction that cannot run.
    pub fn node_of(&self, instruction: Value<'a>) -> Option<Node> {
        self.nodes.get(&instruction.block()).copied()
    }

    /// Of an instruction that can run. One that dominates another has the lower position.
    pub fn position(&self, instruction: Value<'a>) -> u32 {
        self.positions[&instruction]
    }

    pub fn terminator(&self, node: Node) -> Value<'a> {
        self.blocks[node].terminator()
    }

    pub fn returns(&self, node: Node) -> bool {
        self.terminator(node).is(Opcode::LLVMRet)
    }

    pub fn can_return(&self, node: Node) -> bool {
        self.can_return[node]
    }

    pub fn dominates(&self, upper: Node, lower: Node) -> bool {
        self.cfg.dominates(BlockId::new(upper), BlockId::new(lower))
    }

    pub fn common_dominator(&self, a: Node, b: Node) -> Node {
        let mut upper = a;
        while !self.dominates(upper, b) {
            upper = self.dominator(upper);
        }
        upper
    }

    /// The nearest dominator, or the node itself, that runs at most once in a call.
    pub fn outside_cycles(&self, mut node: Node) -> Node {
        while self.in_cycle[node] {
            node = self.dominator(node);
        }
        node
    }

    /// The nodes that can be reached from `starts`, themselves included, through nodes that are `allowed`. In order.
    pub fn reach(&self, starts: impl IntoIterator<Item = Node>, allowed: impl Fn(Node) -> bool) -> Vec<Node> {
        let mut seen = FxHashSet::default();
        flood(&self.successors, starts, |node| allowed(node) && seen.insert(node));
        let mut nodes: Vec<_> = seen.into_iter().collect();
        nodes.sort_unstable();
        nodes
    }

    fn dominator(&self, node: Node) -> Node {
        let above = self.cfg[BlockId::new(node)].dominator.unwrap_or(Cfg::ENTRY);
        self.cfg[above].branch_from.unwrap_or(above).index()
    }
}

/// Offers each start to `enter`, and then the neighbours of each node that it accepts.
pub fn flood(edges: &[Vec<Node>], starts: impl IntoIterator<Item = Node>, mut enter: impl FnMut(Node) -> bool) {
    let mut waiting: Vec<_> = starts.into_iter().collect();
    while let Some(node) = waiting.pop() {
        if enter(node) {
            waiting.extend(&edges[node]);
        }
    }
}

fn reverse_postorder(entry: Block) -> Vec<Block> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::from_iter([entry]));
    let mut path = vec![(entry, entry.successors())];
    while let Some((block, unvisited)) = path.last_mut() {
        match unvisited.pop() {
            Some(next) if seen.insert(next) => path.push((next, next.successors())),
            Some(_) => {}
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}

/// Kosaraju's second pass: in reverse postorder, what reaches a node and is still free is its component.
fn cycles(predecessors: &[Vec<Node>]) -> Vec<bool> {
    let (mut placed, mut in_cycle) = (vec![false; predecessors.len()], vec![false; predecessors.len()]);
    for root in 0..predecessors.len() {
        let mut component = Vec::new();
        flood(predecessors, [root], |node| {
            let is_free = !std::mem::replace(&mut placed[node], true);
            component.extend(is_free.then_some(node));
            is_free
        });
        if component.len() > 1 || predecessors[root].contains(&root) {
            component.into_iter().for_each(|node| in_cycle[node] = true);
        }
    }
    in_cycle
}
