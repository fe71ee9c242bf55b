//! Lets one Ascent program span several files, a topic in each.
//!
//! Ascent's own `ascent_source!` does not serve: its rules cannot name a local variable, and it exports a macro.

/// Names a group of relations and rules, and the fields of the program's inputs that they read.
///
/// Types and functions are resolved where the topic is solved.
macro_rules! topic {
    ($name:ident($($field:ident),*): $($rules:tt)*) => {
        macro_rules! $name {
            ($inputs:ident, $later:tt, $earlier:tt) => {{
                $(let $field = $inputs.$field;)*
                crate::datalog::solve!(@append $inputs, $later, $earlier, { $($rules)* })
            }};
        }
        pub(crate) use $name as rules;
    };
}

/// Runs the rules of the modules' topics, as one program, to their fixpoint.
macro_rules! solve {
    ($inputs:ident, $topics:tt) => {
        crate::datalog::solve!(@append $inputs, $topics, {}, {})
    };
    (@append $inputs:ident, [$next:ident $(, $later:ident)*], { $($earlier:tt)* }, { $($rules:tt)* }) => {
        $next::rules!($inputs, [$($later),*], { $($earlier)* $($rules)* })
    };
    (@append $inputs:ident, [], { $($earlier:tt)* }, { $($rules:tt)* }) => {
        ascent::ascent_run! { $($earlier)* $($rules)* }
    };
}

pub(crate) use {solve, topic};
