!colorstack.instrumented = !{!1}

define void @unmasked(ptr %p) {
  store i8 0, ptr %p ; breaks: unmasked-address
  %loaded = load ptr, ptr @global
  %byte = load i8, ptr %loaded ; breaks: unmasked-address
  %old = atomicrmw add ptr %p, i8 1 seq_cst ; breaks: unmasked-address
  store i8 1, ptr inttoptr (i64 864691128455135232 to ptr) ; breaks: unmasked-address
  store i8 2, ptr inttoptr (i64 4096 to ptr)
  ret void
}

define void @wrong_bit(ptr %p) {
  %m = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 -288230376151711745)
  store i8 0, ptr %m ; breaks: unmasked-address
  ret void
}

define void @indices(ptr %p, i32 %narrow, i64 %wide) {
  %m = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 -576460752303423489)
  %near = getelementptr [1000000 x i8], ptr %m, i32 %narrow
  store i8 0, ptr %near
  %far = getelementptr [100000000 x i8], ptr %m, i32 %narrow
  store i8 0, ptr %far ; breaks: reaches-tag
  %any = getelementptr i8, ptr @global, i64 %wide
  store i8 0, ptr %any ; breaks: reaches-tag
  %small = lshr i64 %wide, 9
  %once = getelementptr i8, ptr %m, i64 %small
  store i8 0, ptr %once
  %twice = getelementptr i8, ptr %once, i64 %small
  store i8 0, ptr %twice ; breaks: reaches-tag
  ret void
}

define void @promises(i32 %a, i32 %b) {
  %wrapping = mul i32 %a, %b
  %p = getelementptr i8, ptr @global, i32 %wrapping
  store i8 0, ptr %p
  %promised = mul nsw i32 %a, %b ; breaks: undefined-behaviour
  ret void
}

define void @lengths(i64 %n) {
  call void @llvm.memset.p0.i64(ptr @global, i8 0, i64 %n, i1 false) ; breaks: unbounded-length
  %bounded = and i64 %n, 4503599627370495
  call void @llvm.memset.p0.i64(ptr @global, i8 0, i64 %bounded, i1 false)
  ret void
}

define void @walks(i1 %again, i32 %step) {
entry:
  br label %loop
loop:
  %walker = phi ptr [@global, %entry], [%walker.next, %loop]
  %follower = phi ptr [@global, %entry], [%follower.next, %loop]
  %runner = phi ptr [@global, %entry], [%runner.next, %loop]
  store volatile i8 0, ptr %walker
  store i8 0, ptr %follower
  store i8 0, ptr %runner ; breaks: reaches-tag
  %walker.next = getelementptr i8, ptr %walker, i64 1
  %follower.next = getelementptr i8, ptr %follower, i64 16
  %runner.next = getelementptr i8, ptr %runner, i32 %step
  br i1 %again, label %loop, label %done
done:
  ret void
}

define void @removable_access(i1 %again) {
entry:
  br label %loop
loop:
  %p = phi ptr [@global, %entry], [%next, %loop]
  store i8 0, ptr %p ; breaks: reaches-tag
  %next = getelementptr i8, ptr %p, i64 1
  br i1 %again, label %loop, label %done
done:
  ret void
}

define void @skippable_access(i1 %again, i1 %skip) {
entry:
  br label %loop
loop:
  %halting = phi ptr [@global, %entry], [%halting.next, %latch]
  %adrift = phi ptr [@global, %entry], [%adrift.next, %latch]
  br i1 %skip, label %latch, label %access
access:
  store volatile i8 0, ptr %halting ; breaks: reaches-tag
  store volatile i8 0, ptr %adrift ; breaks: reaches-tag
  %moved = getelementptr i8, ptr %halting, i64 1
  br label %latch
latch:
  %halting.next = phi ptr [%halting, %loop], [%moved, %access]
  %adrift.next = getelementptr i8, ptr %adrift, i64 1
  br i1 %again, label %loop, label %done
done:
  ret void
}

declare void @llvm.masked.scatter.v2i8.v2p0(<2 x i8>, <2 x ptr>, i32, <2 x i1>)
declare <2 x ptr> @llvm.ptrmask.v2p0.v2i64(<2 x ptr>, <2 x i64>)

define void @lanes(<2 x ptr> %v, <2 x i1> %on) {
  %both = call <2 x ptr> @llvm.ptrmask.v2p0.v2i64(<2 x ptr> %v, <2 x i64> splat (i64 -576460752303423489))
  call void @llvm.masked.scatter.v2i8.v2p0(<2 x i8> zeroinitializer, <2 x ptr> %both, i32 1, <2 x i1> %on)
  %one = call <2 x ptr> @llvm.ptrmask.v2p0.v2i64(<2 x ptr> %v, <2 x i64> <i64 -576460752303423489, i64 -1>)
  call void @llvm.masked.scatter.v2i8.v2p0(<2 x i8> zeroinitializer, <2 x ptr> %one, i32 1, <2 x i1> %on) ; breaks: unmasked-address
  ret void
}
