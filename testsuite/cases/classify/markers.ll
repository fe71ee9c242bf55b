; Lifetime markers in the shapes that optimisation leaves, and operands without a value.
target triple = "aarch64-unknown-linux-gnu"

define void @unrolled() {
  %holder = alloca [2 x ptr] ; expect: safe
  %stale = alloca [16 x i8]  ; expect: unsafe because outlives-scope
  %fresh = alloca [16 x i8]  ; expect: safe
  call void @llvm.lifetime.start.p0(i64 16, ptr %fresh)
  call void @llvm.lifetime.start.p0(i64 16, ptr %stale)
  store ptr %stale, ptr %holder
  store i8 0, ptr %fresh
  call void @llvm.lifetime.end.p0(i64 16, ptr %stale)
  call void @llvm.lifetime.end.p0(i64 16, ptr %fresh)
  call void @llvm.lifetime.start.p0(i64 16, ptr %fresh)
  call void @llvm.lifetime.start.p0(i64 16, ptr %stale)
  %kept = load ptr, ptr %holder
  store i8 0, ptr %kept
  store i8 0, ptr %fresh
  ret void
}

define void @holder_starts_later() {
  %holder = alloca [2 x ptr] ; expect: safe
  %stale = alloca [16 x i8]  ; expect: unsafe because outlives-scope
  call void @llvm.lifetime.start.p0(i64 16, ptr %stale)
  call void @llvm.lifetime.start.p0(i64 16, ptr %holder)
  store ptr %stale, ptr %holder
  call void @llvm.lifetime.end.p0(i64 16, ptr %stale)
  call void @llvm.lifetime.start.p0(i64 16, ptr %stale)
  %kept = load ptr, ptr %holder
  store i8 0, ptr %kept
  ret void
}

define void @never_started() {
  %before = alloca [16 x i8] ; expect: safe
  %after = alloca [16 x i8]  ; expect: unsafe because outlives-scope
  store i8 0, ptr %before
  call void @llvm.lifetime.end.p0(i64 16, ptr %before)
  call void @llvm.lifetime.end.p0(i64 16, ptr %after)
  store i8 0, ptr %after
  ret void
}

define void @valueless(i1 %which) {
  %by_undef = alloca [16 x i8]  ; expect: unsafe because out-of-bounds
  %by_frozen = alloca [16 x i8] ; expect: unsafe because out-of-bounds
  %by_mask = alloca [16 x i8]   ; expect: safe
  %chosen = select i1 %which, i64 0, i64 undef
  %a = getelementptr i8, ptr %by_undef, i64 %chosen
  store i8 0, ptr %a
  %frozen = freeze i64 poison
  %b = getelementptr i8, ptr %by_frozen, i64 %frozen
  store i8 0, ptr %b
  %masked = and i64 %frozen, 15
  %c = getelementptr i8, ptr %by_mask, i64 %masked
  store i8 0, ptr %c
  ret void
}
