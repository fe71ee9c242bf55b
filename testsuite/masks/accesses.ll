; Every kind of access gets a mask, and data that merely looks like an address gets none.
@stored = global ptr null

define internal void @atomics(ptr %p, ptr %q, ptr %data) { ; all: mask=2 ; writes: mask=2
  %old = atomicrmw xchg ptr %p, ptr %data monotonic
  %pair = cmpxchg ptr %q, ptr %data, ptr %old monotonic monotonic
  ret void
}

define internal void @copy(ptr %to, ptr %from) { ; all: mask=2 ; writes: mask=1
  call void @llvm.memcpy.p0.p0.i64(ptr %to, ptr %from, i64 40, i1 false)
  ret void
}

define internal void @prefetch_and_call(ptr %p) { ; all:
  call void @llvm.prefetch.p0(ptr %p, i32 1, i32 3, i32 1)
  call void %p()
  ret void
}

define internal void @gather_and_scatter(<2 x ptr> %from, <2 x ptr> %to, <2 x ptr> %rest, <2 x i1> %on) { ; all: vector-mask=2 ; writes: vector-mask=1
  %data = call <2 x ptr> @llvm.masked.gather.v2p0.v2p0(<2 x ptr> %from, i32 8, <2 x i1> %on, <2 x ptr> %rest)
  call void @llvm.masked.scatter.v2p0.v2p0(<2 x ptr> %data, <2 x ptr> %to, i32 8, <2 x i1> %on)
  ret void
}

define internal void @scalable_scatter(ptr %base, <vscale x 2 x i64> %indices, <vscale x 2 x i1> %on) "target-features"="+sve" { ; all: vector-mask=1
  %to = getelementptr i64, ptr %base, <vscale x 2 x i64> %indices
  call void @llvm.masked.scatter.nxv2i64.nxv2p0(<vscale x 2 x i64> %indices, <vscale x 2 x ptr> %to, i32 8, <vscale x 2 x i1> %on)
  ret void
}

define internal void @masked_store(<2 x ptr> %data, ptr %to, <2 x i1> %on) { ; all: mask=1 ; writes: mask=1
  call void @llvm.masked.store.v2p0.p0(<2 x ptr> %data, ptr %to, i32 8, <2 x i1> %on)
  ret void
}

define internal void @neon_load(ptr %from) { ; all: mask=1 ; writes:
  %pair = call { <2 x i64>, <2 x i64> } @llvm.aarch64.neon.ld2.v2i64.p0(ptr %from)
  ret void
}

define internal void @other_address_space(ptr %p, ptr addrspace(1) %q) { ; all: mask=2
  %cast = addrspacecast ptr %p to ptr addrspace(1)
  store i8 0, ptr addrspace(1) %cast
  store i8 0, ptr addrspace(1) %q
  ret void
}

declare void @takes_copy(ptr byval([32 x i8]))
define internal void @by_value(ptr %p) { ; all: mask=1 ; writes:
  call void @takes_copy(ptr byval([32 x i8]) %p)
  ret void
}

declare ptr @may_throw()
declare i32 @__gxx_personality_v0(...)
define internal void @invoke_result(i1 %c) personality ptr @__gxx_personality_v0 { ; all: mask=1
entry:
  %local = alloca i8
  br i1 %c, label %call, label %join
call:
  %result = invoke ptr @may_throw() to label %join unwind label %pad
join:
  %p = phi ptr [ %local, %entry ], [ %result, %call ]
  store i8 0, ptr %p
  ret void
pad:
  %exception = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %exception
}

define internal void @unreachable_code(ptr %p) { ; all:
entry:
  ret void
dead:
  %q = getelementptr i8, ptr %q, i64 1
  store i8 0, ptr %q
  br label %dead
}

declare void @unknown(ptr, [2 x i64], i64, i32)
define internal void @to_unknown_code([2 x i64] %pair, i64 %number, i32 %small) { ; all: sift=4
  %p = load ptr, ptr @stored
  call void @unknown(ptr %p, [2 x i64] %pair, i64 %number, i32 %small)
  %wide = zext i32 %small to i64
  call void @unknown(ptr @stored, [2 x i64] zeroinitializer, i64 %wide, i32 0)
  ret void
}

declare i64 @strlen(ptr)
define internal void @to_a_function_that_only_reads() { ; all: mask=1 ; writes:
  %p = load ptr, ptr @stored
  %length = call i64 @strlen(ptr %p)
  ret void
}

define internal void @assembly(i64 %address, i64 %data) { ; all: sift=1
  %p = load ptr, ptr @stored
  call void asm sideeffect "", "r"(ptr %p)
  call void asm sideeffect "str $1, [$0]", "r,r"(i64 %address, i64 %data)
  ret void
}
