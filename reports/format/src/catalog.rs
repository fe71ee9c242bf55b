//! The words for each class, reason and assumption, which all reports share.

use crate::{Allocation, Assumption, AssumptionKind, Class, Evidence, ReasonKind, names};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Description {
    /// As in the classification file.
    pub id: String,
    pub title: &'static str,
    pub meaning: &'static str,
    /// Empty when there is nothing to mend.
    pub remedy: &'static str,
}

impl ReasonKind {
    pub fn describe(self) -> Description {
        let (title, meaning, remedy) = match self {
            Self::InBounds => ("Within bounds", "Every access is proven to stay inside the allocation.", ""),
            Self::LinearAccess => (
                "Linear access",
                "An access may leave the bounds, but moves without gaps, so it meets a guard first.",
                "",
            ),
            Self::SafeHint => ("Hinted safe", "A hint vouches for the allocation. Nothing about it was proven.", ""),
            Self::PointerOverwritten => (
                "Pointer slot overlapped",
                "Other data may overlap a pointer in it, so pointers loaded from it are not trusted.",
                "Keep pointers in fields of their own, and write them only as pointers.",
            ),
            Self::OutOfBounds => (
                "Access not proven in bounds",
                "An index or a length is not proven to keep the access inside the allocation.",
                "Compare the index or length with the size, or mask it, just before the access. Copy it to a local \
                 variable first: a value in unprotected memory may differ at each load.",
            ),
            Self::StoredOutside => (
                "Address stored outside the stack",
                "The address is stored in a global, on the heap or in other memory where its uses cannot be followed.",
                "Pass the address as an argument instead of storing it, or move the part that must be reachable \
                 into a small variable of its own.",
            ),
            Self::StoredInUnsafe => (
                "Address stored in unsafe memory",
                "The address is stored in a stack allocation whose pointers can be overwritten.",
                "Mend the allocation that holds the address, or keep the address in a variable of its own.",
            ),
            Self::OutlivesFrame => (
                "Address outlives the function",
                "The address may be used after the function has returned, or has made a `musttail` call.",
                "Let the caller provide the storage, or return the value instead of its address.",
            ),
            Self::OutlivesScope => (
                "Address outlives the scope",
                "The address may be used after the variable's scope has ended.",
                "Declare the variable in a scope that encloses every use of its address.",
            ),
            Self::AddressAsInteger => (
                "Address used as an integer",
                "The program computes with the address as a number, so pointers made from it cannot be followed.",
                "Use pointer arithmetic within the allocation, and `alignas` in place of rounding the address.",
            ),
            Self::UnknownCallee => (
                "Passed to unknown code",
                "The address is passed to a function that has neither a body nor a model.",
                "Add the callee's bitcode to the inputs, or describe it in a file given to `--models`.",
            ),
            Self::ReplaceableCallee => (
                "Passed to replaceable code",
                "The callee is weak or interposable, so another definition may run in its place.",
                "Make the callee `static`, or give it hidden visibility and a definition that is not weak.",
            ),
            Self::KeptByCallee => (
                "Kept by a library",
                "A library function keeps the address, and may use it after the call.",
                "Give the library static or heap storage, or a variable that holds nothing else.",
            ),
            Self::IndirectCall => (
                "Passed to an unknown target",
                "The address is passed through a function pointer that may lead to code that was not analysed.",
                "Call the function directly, or pass a temporary copy and keep the variable itself out of the call.",
            ),
            Self::VariadicArgument => (
                "Passed as a variadic argument",
                "The address is passed through `...`, where it cannot be followed.",
                "Pass it as a named parameter. For the `printf` family, use a constant format.",
            ),
            Self::VaList => (
                "Variadic argument list",
                "A `va_list` holds pointers that move by what the callee believes it was given.",
                "Nothing is needed unless the function can take fixed parameters: the list is kept apart from \
                 protected data.",
            ),
            Self::InlineAssembly => (
                "Used by inline assembly",
                "The address reaches inline assembly, which is not analysed.",
                "Use a compiler builtin, or pass the value in a register operand instead of its address.",
            ),
            Self::UnknownUse => (
                "Unsupported use",
                "The address reaches an instruction or an intrinsic that the analysis has no rule for.",
                "Use a temporary copy in that operation, or check it and annotate the variable `colorstack.safe`.",
            ),
            Self::DynamicSize => (
                "Size not fixed",
                "The allocation is made at run time, or is too large to reason about.",
                "Use an array of a fixed size, and the heap for larger requests.",
            ),
            Self::DepthLimit => (
                "Depth limit reached",
                "The address passes through more calls than the analysis was allowed to follow.",
                "Raise `--depth-limit`.",
            ),
            Self::UnsafeHint => (
                "Hinted unsafe",
                "A hint asks for the allocation to be treated as unsafe.",
                "Remove the `colorstack.unsafe` annotation to let the analysis decide.",
            ),
        };
        Description { id: serial_name(self), title, meaning, remedy }
    }
}

impl Class {
    pub const ALL: [Self; 3] = [Self::Safe, Self::Guarded, Self::Unsafe];

    pub fn name(self) -> &'static str {
        match self {
            Self::Safe => "safe",
            Self::Guarded => "guarded",
            Self::Unsafe => "unsafe",
        }
    }

    pub fn meaning(self) -> &'static str {
        match self {
            Self::Safe => "Every access stays in bounds. No unsafe pointer can reach it.",
            Self::Guarded => "An overrun would be linear, and stops at a guard. No unsafe pointer can reach it.",
            Self::Unsafe => "Not proven. It may be corrupted, but cannot be used to corrupt what is protected.",
        }
    }
}

impl AssumptionKind {
    /// Whether the user supplied it, in which case every report must mark the verdicts that rest on it.
    pub fn is_users_word(self) -> bool {
        matches!(self, Self::Hint | Self::UserModel)
    }
}

impl Assumption {
    /// Completes "rests on …".
    pub fn phrase(&self) -> String {
        let name = names::brief_name(&self.name);
        match self.kind {
            AssumptionKind::Hint => format!("the hint `{name}`"),
            AssumptionKind::UserModel => format!("the user model of `{name}`"),
            AssumptionKind::LibraryModel => format!("the library model of `{name}`"),
            AssumptionKind::CallSignature => "indirect calls reaching only functions of their own signature".into(),
        }
    }
}

impl Allocation {
    /// Names the hints and user models that the verdict rests on, if there are any.
    pub fn users_word(&self) -> Option<String> {
        let assumed = self.rests_on.iter().filter(|assumption| assumption.kind.is_users_word());
        let phrases: Vec<_> = assumed.map(Assumption::phrase).collect();
        (!phrases.is_empty()).then(|| format!("rests on {}", phrases.join(" and ")))
    }
}

impl Evidence {
    /// The numbers as a sentence, against an allocation of `size` bytes.
    pub fn sentence(&self, size: Option<u64>) -> String {
        let of = size.map_or(String::new(), |size| format!(" of {size}"));
        let mut parts = Vec::new();
        if let Some(start) = self.start {
            parts.push(format!("starts in bytes [{}, {}){of}", start.start, start.end));
        }
        if let Some(step) = self.step {
            let direction = if step < 0 { "down" } else { "up" };
            parts.push(format!("moves {direction} {} a step", names::counted(step.unsigned_abs(), "byte")));
        }
        parts.push(match self.accessed {
            Some(range) if range.start >= range.end => "never accessed".into(),
            Some(range) => format!("accesses bytes [{}, {}){of}", range.start, range.end),
            None if self.step.is_some() => "has no proven end".into(),
            None => "no bound on the offset is proven".into(),
        });
        parts.join(", ")
    }
}

/// An enum's name as the classification file spells it.
fn serial_name(value: impl Serialize) -> String {
    serde_json::to_value(value).ok().and_then(|name| name.as_str().map(str::to_owned)).unwrap_or_default()
}
