//! Keeps forged pointers away from protected memory. `docs/instrumentation.md` gives the rules.
//!
//! Each function is first surveyed as it stands. The parameters' states are then solved for the whole program, and
//! last each function gets a plan, which is carried out.

mod binding;
mod blind;
mod callers;
mod carriers;
mod cuts;
mod flow;
mod forms;
mod frame_addresses;
mod incoming;
mod interval;
mod intrinsics;
mod keepers;
mod library;
mod min_cut;
mod offsets;
mod outgoing;
mod parameters;
mod pins;
mod placement;
mod plan;
mod pointers;
mod prepare;
mod probes;
mod ranges;
mod record;
mod reshape;
mod rewrite;
mod states;
mod tags;
mod thunks;
mod uses;
mod walks;
mod wrappers;

use crate::Error;
use crate::ir::Function;
use crate::program::Program;
use callers::Callers;
use colorstack_facts::models::Models;
use flow::Flow;
use forms::Forms;
use library::Library;
use plan::Plan;
use pointers::Pointers;
use ranges::Ranges;
use uses::{Carrier, Use};
use walks::Walks;

pub fn apply(program: &Program, models: Models) -> Result<(), Error> {
    let module = program.module;
    binding::look_through_aliases(program);
    for body in &program.bodies {
        prepare::refuse_unsupported(body)?;
        record::trust(body);
        probes::keep_for_guards(body);
        frame_addresses::hide_tags(module, body);
        prepare::split_result_edges(module, body);
    }
    let callers = Callers::find(program, Library::new(models));
    let mut surveys: Vec<_> = (0..program.bodies.len()).map(|index| Survey::new(program, &callers, index)).collect();
    for (index, states) in parameters::solve(program, &callers, &surveys).states.iter().enumerate() {
        if pins::apply(module, &surveys[index], states) || reshape::apply(module, &surveys[index], states) {
            surveys[index] = Survey::new(program, &callers, index);
        }
    }
    blind::promote(&callers, &mut surveys);
    let parameters::Solution { parameters, states } = parameters::solve(program, &callers, &surveys);
    record::interfaces(program, &callers, &parameters);

    let forms = Forms::new(module);
    for ((body, survey), states) in program.bodies.iter().zip(surveys).zip(states) {
        let unclean = carriers::unclean(&survey, &states);
        let plan = Plan::new(&survey, states, &parameters);
        probes::keep_for_walks(module, &survey, &plan);
        rewrite::apply(&forms, &survey, &plan);
        unclean.into_iter().for_each(|carrier| carriers::clean(&forms, carrier));
        incoming::sift(&forms, body);
    }
    wrappers::bound_indirect_lengths(&forms, program, &callers);
    program.bodies.iter().for_each(prepare::demote_followed_tail_calls);
    wrappers::sift_results(&forms, program, &callers);
    binding::bind_locally(program);
    if forms.has_thunks.get() {
        thunks::define(module);
    }
    Ok(())
}

/// What is known of a function before its parameters' states are.
struct Survey<'a> {
    function: Function<'a>,
    flow: Flow<'a>,
    walks: Walks<'a>,
    ranges: Ranges<'a>,
    pointers: Pointers<'a>,
    uses: Vec<Use<'a>>,
    carriers: Vec<Carrier<'a>>,
}

impl<'a> Survey<'a> {
    fn new(program: &Program<'a>, callers: &Callers<'a>, index: usize) -> Self {
        let (module, body) = (program.module, &program.bodies[index]);
        let flow = Flow::new(body.function);
        let points = flow.points();
        let walks = Walks::find(module, &flow, &points);
        let ranges = Ranges::find(&flow, &points, &walks);
        let pointers = Pointers::find(module, body, &flow, &points, &walks, &ranges);
        let (uses, carriers) = uses::find(program, callers, index, &pointers, &points);
        Self { function: body.function, flow, walks, ranges, pointers, uses, carriers }
    }
}
