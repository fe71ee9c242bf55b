!colorstack.instrumented = !{!10}

!10 = !{!"0", !"writes", !"mte-if-present"}
!11 = !{!{!"unsafe", i64 0, i64 48, i64 0, i32 0}}

define void @__colorstack_tag() "colorstack.runtime" {
  ret void
}

define void @inline() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0Astg $0, [$0, 32]\0A1:", "r,i,~{x16},~{memory}"(ptr %base, i64 48)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0Astg $0, [$0, 32]\0A1:", "r,i,~{x16},~{memory}"(ptr %frame, i64 48)
  ret void
}

define void @by_routine() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  %base.end = call { ptr, i64 } asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0Abl $4\0A1:", "={x14},={x15},0,1,S,~{x16},~{x17},~{lr},~{cc},~{memory}"(ptr %base, i64 48, ptr @__colorstack_tag)
  %frame.end = call { ptr, i64 } asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0Abl $4\0A1:", "={x14},={x15},0,1,S,~{x16},~{x17},~{lr},~{cc},~{memory}"(ptr %frame, i64 48, ptr @__colorstack_tag)
  ret void
}

define void @on_any_cpu() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void @llvm.aarch64.settag(ptr %base, i64 48) ; breaks: bad-tagging
  %frame.end = call { ptr, i64 } asm sideeffect "bl $4", "={x14},={x15},0,1,S,~{x16},~{x17},~{lr},~{cc},~{memory}"(ptr %frame, i64 48, ptr @__colorstack_tag) ; breaks: bad-tagging
  ret void
}

define void @half_restored() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0Astg $0, [$0, 32]\0A1:", "r,i,~{x16},~{memory}"(ptr %base, i64 48)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0A1:", "r,i,~{x16},~{memory}"(ptr %frame, i64 32)
  ret void ; breaks: unrestored-tags
}

define void @less_than_it_says() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11 ; breaks: untagged-slot
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0A1:", "r,i,~{x16},~{memory}"(ptr %base, i64 48) ; breaks: stray-frame-pointer
  ret void
}

define void @with_a_gap() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11 ; breaks: untagged-slot
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Astg $0, [$0, 0]\0Ast2g $0, [$0, 32]\0A1:", "r,i,~{x16},~{memory}"(ptr %base, i64 48) ; breaks: stray-frame-pointer
  ret void
}

define void @by_another_bit() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11 ; breaks: untagged-slot
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 57, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0Astg $0, [$0, 32]\0A1:", "r,i,~{x16},~{memory}"(ptr %base, i64 48) ; breaks: stray-frame-pointer
  ret void
}

define void @by_another_register() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11 ; breaks: untagged-slot
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, x19\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0Astg $0, [$0, 32]\0A1:", "r,i,~{x16},~{memory}"(ptr %base, i64 48) ; breaks: stray-frame-pointer
  ret void
}

define void @movable() {
  %frame = alloca [48 x i8], align 16, !colorstack.frame !11 ; breaks: untagged-slot
  %base = call ptr @llvm.ptrmask.p0.i64(ptr %frame, i64 72057594037927935)
  call void asm sideeffect "mov x16, sp\0Atbz x16, 59, 1f\0A.arch_extension memtag\0Ast2g $0, [$0, 0]\0Astg $0, [$0, 32]\0A1:", "r,i,~{x16}"(ptr %base, i64 48) ; breaks: stray-frame-pointer
  ret void
}
