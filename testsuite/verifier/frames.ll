!colorstack.instrumented = !{!1}

; An unsafe slot of 20 bytes at 0.
!10 = !{!{!"unsafe", i64 0, i64 20, i64 0, i32 0}}
; A guarded slot of 16 bytes at 16.
!11 = !{!{!"guarded", i64 16, i64 16, i64 16, i32 12}}
!12 = !{!{!"unsafe", i64 0, i64 20, i64 0, i32 0}, !{!"unsafe", i64 16, i64 8, i64 0, i32 4}}
!13 = !{!{!"unsafe", i64 0, i64 16, i64 0, i32 0}, !{!"unsafe", i64 16, i64 8, i64 0, i32 0}}
!14 = !{!{!"unsafe", i64 0, i64 16, i64 0, i32 12}}
; A smaller unsafe slot may lie at the end of a larger one, but not at its start.
!15 = !{!{!"unsafe", i64 0, i64 32, i64 0, i32 0}, !{!"unsafe", i64 16, i64 8, i64 0, i32 0}}
!16 = !{!{!"unsafe", i64 0, i64 32, i64 0, i32 0}, !{!"unsafe", i64 0, i64 8, i64 0, i32 0}}

declare void @llvm.lifetime.start.p0(i64, ptr)
declare void @llvm.lifetime.end.p0(i64, ptr)
declare i32 @setjmp(ptr) returns_twice
declare void @longjmp(ptr, i32)
declare i32 @vfork() returns_twice
declare void @llvm.trap()

define void @unrecorded() {
  %plain = alloca i8 ; breaks: unrecorded-allocation
  ret void
}

define void @markers() {
  %safe = alloca i8, !colorstack.safe !0
  call void @llvm.lifetime.start.p0(i64 1, ptr %safe) ; breaks: undefined-behaviour
  call void @llvm.lifetime.end.p0(i64 1, ptr %safe) ; breaks: undefined-behaviour
  ret void
}

define void @short() {
  %frame = alloca [20 x i8], align 16, !colorstack.frame !10 ; breaks: unpadded-slot
  ret void
}

define void @unaligned() {
  %frame = alloca [32 x i8], align 8, !colorstack.frame !10 ; breaks: unpadded-slot
  ret void
}

define void @overlapping() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !12 ; breaks: unpadded-slot
  ret void
}

define void @sharing_a_start() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !16 ; breaks: unpadded-slot
  ret void
}

define void @sharing_an_end() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !15
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void @llvm.aarch64.settag(ptr %base, i64 32)
  call void @llvm.aarch64.settag(ptr %frame, i64 32)
  ret void
}

define void @neighbours() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !13 ; breaks: same-tag-as-neighbour
  ret void
}

define void @unsafe_with_the_safe_tag() {
  %frame = alloca [16 x i8], align 16, !colorstack.frame !14 ; breaks: wrong-tag
  ret void
}

define void @half_tagged() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !10 ; breaks: untagged-slot
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void @llvm.aarch64.settag(ptr %base, i64 48) ; breaks: bad-tagging
  call void @llvm.aarch64.settag(ptr %base, i64 16)
  call void @llvm.aarch64.settag(ptr %frame, i64 32)
  ret void
}

define void @pointers() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !10
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void @llvm.aarch64.settag(ptr %base, i64 32)
  %untagged = getelementptr i8, ptr %frame, i64 0, !colorstack.slot !7 ; breaks: wrong-tag
  store ptr %frame, ptr @global ; breaks: stray-frame-pointer
  call void @llvm.aarch64.settag(ptr %frame, i64 32)
  ret void
}

define i8 @exits(i8 %way) {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !10
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void @llvm.aarch64.settag(ptr %base, i64 32)
  switch i8 %way, label %whole [i8 1, label %half  i8 2, label %join]
half:
  call void @llvm.aarch64.settag(ptr %frame, i64 16)
  ret i8 1 ; breaks: unrestored-tags
whole:
  call void @llvm.aarch64.settag(ptr %frame, i64 32)
  switch i8 %way, label %join [i8 3, label %clean  i8 4, label %leave  i8 5, label %linger]
clean:
  ret i8 2
leave:
  tail call void @outside(ptr null)
  ret i8 4
linger:
  call void @outside(ptr null) ; breaks: untagged-slot
  ret i8 5
join:
  ret i8 3 ; breaks: unrestored-tags
}

define void @one_guard() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11 ; breaks: missing-guard
  %below = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void @llvm.aarch64.settag(ptr %below, i64 16)
  call void @llvm.aarch64.settag(ptr %frame, i64 48)
  ret void
}

define void @late_and_early() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11
  %below = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  %above = getelementptr i8, ptr %below, i64 32
  %slot = getelementptr i8, ptr %frame, i64 16, !colorstack.slot !7
  call void @llvm.aarch64.settag(ptr %below, i64 16)
  store i8 0, ptr %slot
  call void @llvm.aarch64.settag(ptr %above, i64 16) ; breaks: untagged-slot
  store i8 1, ptr %slot
  call void @llvm.aarch64.settag(ptr %frame, i64 48)
  store i8 2, ptr %slot ; breaks: untagged-slot
  ret void
}

define void @jumps() {
  %frame = alloca [32 x i8], align 16, !colorstack.frame !10
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  %again = call i32 @setjmp(ptr @global)
  call void @llvm.aarch64.settag(ptr %base, i64 32) ; breaks: untagged-slot
  call void @longjmp(ptr @global, i32 1) ; breaks: bypasses-runtime
  %child = call i32 @vfork() ; breaks: bypasses-runtime
  call void @llvm.trap()
  unreachable
}
