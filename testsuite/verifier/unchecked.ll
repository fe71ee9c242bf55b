!colorstack.instrumented = !{!2}

define void @one_load(ptr %p, i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks)
  %word = load volatile ptr, ptr %p
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 %checks, i64 %before)
  store i8 0, ptr %word ; breaks: unmasked-address
  ret void
}

define void @a_store(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  store i8 0, ptr @global
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 %checks, i64 %before)
  ret void
}

define void @a_call(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  call void @outside(ptr @global)
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 %checks, i64 %before)
  ret void
}

define void @a_trusted_load(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  %word = load ptr, ptr @global, !colorstack.source !3
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 %checks, i64 %before)
  ret void
}

define void @a_load_that_writes(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  %pair = load atomic i128, ptr @global acquire, align 16
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 %checks, i64 %before)
  ret void
}

define void @another_condition(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  %word = load i64, ptr @global
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 0, i64 %before)
  ret void
}

define void @another_state(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  %word = load i64, ptr @global
  call void asm sideeffect ".arch_extension memtag\0Acbz ${0:w}, 1f\0Amsr tco, $1\0A1:", "r,r,~{memory}"(i32 %checks, i64 %word)
  ret void
}

define void @no_end(i32 %checks) {
  %before = call i64 asm sideeffect ".arch_extension memtag\0Acbz ${1:w}, 1f\0Amrs $0, tco\0Amsr tco, #1\0A1:", "=r,r,~{memory}"(i32 %checks) ; breaks: unchecked-access
  %word = load i64, ptr @global
  ret void
}

define void @__colorstack_copy_unchecked(ptr %to, i64 %from, i64 %size, i64 %room) "colorstack.runtime" {
  ret void
}

define void @copies(ptr %p, i64 %size) {
  call void @__colorstack_copy_unchecked(ptr %p, i64 0, i64 8, i64 -1) ; breaks: unmasked-address
  %masked = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 -576460752303423489)
  call void @__colorstack_copy_unchecked(ptr %masked, i64 %size, i64 8, i64 -1)
  call void @__colorstack_copy_unchecked(ptr %masked, i64 0, i64 %size, i64 -1) ; breaks: unbounded-length
  ret void
}
