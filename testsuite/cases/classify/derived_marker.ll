; A lifetime marker on a pointer that is chosen at run time. LLVM 22 allows none, and drops those of older modules.
; reader: 19
target triple = "aarch64-unknown-linux-gnu"

define void @derived(i1 %which) {
  %one = alloca [16 x i8]   ; expect: unsafe because unknown-use
  %other = alloca [16 x i8] ; expect: unsafe because unknown-use
  %either = select i1 %which, ptr %one, ptr %other
  call void @llvm.lifetime.end.p0(i64 16, ptr %either)
  store i8 0, ptr %one
  ret void
}
