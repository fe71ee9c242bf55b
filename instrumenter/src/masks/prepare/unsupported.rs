//! Refuses the operations that no mask can make safe.

use crate::Error;
use crate::masks::library::intrinsics;
use crate::program::Body;

const PARTIAL: &str = "udiv sdiv urem srem shl lshr ashr fptosi fptoui";

pub fn refuse(body: &Body) -> Result<(), Error> {
    if body.instructions.iter().any(|&it| it.is_call() && intrinsics::is_strided(it)) {
        let cause = format!("`{}` has a strided vector or matrix access, which cannot be masked", body.function.name());
        return Err(Error::Unsupported {
            cause,
            remedy: "lower it first, with `opt -passes=lower-matrix-intrinsics`".into(),
        });
    }
    let mut calls = body.instructions.iter().filter(|it| it.calls_intrinsic("llvm.vp"));
    if calls.any(|call| PARTIAL.split(' ').any(|name| call.calls_intrinsic(&format!("llvm.vp.{name}")))) {
        return Err(Error::Unsupported {
            cause: format!("`{}` has an `llvm.vp` operation that is undefined for some operands", body.function.name()),
            remedy: "lower it first, with `opt -expandvp`, or in LLVM 22 `opt -passes=pre-isel-intrinsic-lowering`"
                .into(),
        });
    }
    Ok(())
}
