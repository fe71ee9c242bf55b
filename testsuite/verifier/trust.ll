!colorstack.instrumented = !{!1}

define internal void @keeps(ptr "colorstack.trusted"="0" %p, ptr "colorstack.trusted"="0" %other, ptr %dirty, i64 %i, i1 %c) {
entry:
  %bits = ptrtoint ptr %p to i64
  %up = shl i64 %bits, 1
  %differ = xor i64 %bits, %up
  %moved = shl i64 %differ, 1
  %protected = and i64 %bits, %moved
  %keep = or i64 %protected, -576460752303423489
  %element = getelementptr i8, ptr %p, i64 %i
  %right = call ptr @llvm.ptrmask.p0.i64(ptr %element, i64 %keep)
  store i8 0, ptr %right
  %borrowed = call ptr @llvm.ptrmask.p0.i64(ptr %other, i64 %keep) ; breaks: unjustified-keep
  ; A clean pointer may have bit 59 without being protected.
  %naive = or i64 %bits, -576460752303423489
  %sentinel = call ptr @llvm.ptrmask.p0.i64(ptr %element, i64 %naive) ; breaks: unjustified-keep
  %chosen = select i1 %c, ptr %element, ptr %dirty
  %along = select i1 %c, i64 %keep, i64 -576460752303423489
  %fine = call ptr @llvm.ptrmask.p0.i64(ptr %chosen, i64 %along)
  %across = select i1 %c, i64 -576460752303423489, i64 %keep
  %swapped = call ptr @llvm.ptrmask.p0.i64(ptr %chosen, i64 %across) ; breaks: unjustified-keep
  br label %loop
loop:
  %walker = phi ptr [%p, %entry], [%next, %loop]
  %chaser = phi ptr [%p, %entry], [%loaded, %loop]
  %chaser.keep = phi i64 [%keep, %entry], [-576460752303423489, %loop]
  %walked = call ptr @llvm.ptrmask.p0.i64(ptr %walker, i64 %keep)
  %chased = call ptr @llvm.ptrmask.p0.i64(ptr %chaser, i64 %chaser.keep)
  %stale = call ptr @llvm.ptrmask.p0.i64(ptr %chaser, i64 %keep) ; breaks: unjustified-keep
  %loaded = load ptr, ptr %chased
  %next = getelementptr i8, ptr %walker, i64 %i
  br label %loop
}

define void @vouches_for_itself(ptr %p) {
  %bits = ptrtoint ptr %p to i64
  %up = shl i64 %bits, 1
  %differ = xor i64 %bits, %up
  %moved = shl i64 %differ, 1
  %protected = and i64 %bits, %moved
  %keep = or i64 %protected, -576460752303423489 ; breaks: unmasked-witness
  %m = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 %keep)
  ret void
}

define internal void @slot_tests(ptr "colorstack.trusted"="0" %slot, ptr "colorstack.trusted"="0" %other) {
  %bits = ptrtoint ptr %slot to i64
  %second = shl i64 %bits, 1
  %third = shl i64 %bits, 2
  %high = and i64 %bits, %second
  %low = xor i64 %third, -1
  %safe = and i64 %high, %low
  %test = or i64 %safe, -576460752303423489
  %p = load ptr, ptr %slot, !colorstack.source !4
  store i8 0, ptr %p ; breaks: unmasked-address
  %tested = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 %test)
  store i8 0, ptr %tested
  %q = load ptr, ptr %other, !colorstack.source !4
  %wrong.slot = call ptr @llvm.ptrmask.p0.i64(ptr %q, i64 %test) ; breaks: unjustified-keep
  %r = load ptr, ptr %slot
  %no.source = call ptr @llvm.ptrmask.p0.i64(ptr %r, i64 %test) ; breaks: unjustified-keep
  %tested.bits = ptrtoint ptr %tested to i64
  %tested.second = shl i64 %tested.bits, 1
  %tested.third = shl i64 %tested.bits, 2
  %tested.high = and i64 %tested.bits, %tested.second
  %tested.low = xor i64 %tested.third, -1
  %tested.safe = and i64 %tested.high, %tested.low
  %keep = or i64 %tested.safe, -576460752303423489
  %again = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 %keep)
  %another = call ptr @llvm.ptrmask.p0.i64(ptr %q, i64 %keep) ; breaks: unjustified-keep
  ret void
}

define internal void @plain(ptr "colorstack.plain"="8" %p) {
  ret void
}

define void @claims(ptr %dirty) {
  %local = alloca i64, !colorstack.safe !0
  call void @plain(ptr getelementptr (i8, ptr @global, i64 8))
  call void @plain(ptr getelementptr (i8, ptr @global, i64 9)) ; breaks: reaches-tag
  call void @plain(ptr %local) ; breaks: unmet-claim
  call void @plain(ptr %dirty) ; breaks: unmet-claim
  store ptr %dirty, ptr %local, !colorstack.sink !6 ; breaks: unmasked-sink
  %result = call ptr @returns(ptr %dirty), !colorstack.source !3
  ret void
}

define internal ptr @returns(ptr %dirty) {
  ret ptr %dirty ; breaks: unmasked-sink
}

@table = global ptr @address_taken

define internal void @address_taken(ptr "colorstack.plain"="0" %p) { ; breaks: unknown-callers
  ret void
}

define ptr @callback(ptr "colorstack.trusted"="1099511627776" %p, ptr %q) "colorstack.outside" {
  store i8 0, ptr %p ; breaks: unmasked-address
  %admitted = call ptr asm "tbz $0, #59, 1f\0Abl __colorstack_admit_$0\0A1: .set .L__colorstack_admit_$0, 1", "=r,0,~{lr}"(ptr %p)
  store i8 0, ptr %admitted
  %intruder = call ptr asm "tbz $0, #59, 1f\0Abl __colorstack_admit_$0\0A1: .set .L__colorstack_admit_$0, 1", "=r,0,~{lr}"(ptr %q)
  store i8 0, ptr %intruder ; breaks: unmasked-address
  ret ptr %q ; breaks: unmasked-for-outside
}

declare ptr @memmove(ptr, ptr, i64)
declare void @takes_pair([2 x ptr])
declare void @takes_word(i64)
declare ptr @search(ptr)

define weak void @replaceable(ptr %p) {
  ret void
}

define void @hands_out(ptr %p, i64 %word, ptr %callee) {
  call void @outside(ptr %p) ; breaks: unmasked-for-outside
  call void @replaceable(ptr %p) ; breaks: unmasked-for-outside
  call void %callee(ptr %p) ; breaks: unmasked-for-outside
  call void %callee(ptr %p), !colorstack.internal !0
  call void @takes_word(i64 %word) ; breaks: unmasked-for-outside
  call void asm "str xzr, [$0]", "r"(i64 %word) ; breaks: unmasked-for-outside
  call void asm "str xzr, ${0:a}", "r"(i64 %word) ; breaks: unmasked-for-outside
  call void asm "str xzr, [x9, 8]", "{x9}"(i64 %word) ; breaks: unmasked-for-outside
  call void asm "STR XZR, [X9]", "{w9}"(i64 %word) ; breaks: unmasked-for-outside
  call void asm "mov x9, x1", "{x1}"(i64 %word)
  call void asm "mov x9, $0", "r"(i64 %word)
  %sifted = call ptr asm "tbz $0, #59, 1f\0Abl __colorstack_sift_$0\0A1: .set .L__colorstack_sift_$0, 1", "=r,0,~{lr}"(ptr %p)
  call void @outside(ptr %sifted)
  store i8 0, ptr %sifted ; breaks: unmasked-address
  %moved = call ptr @memmove(ptr %sifted, ptr @global, i64 8) ; breaks: unmasked-address
  %half = insertvalue [2 x ptr] [ptr null, ptr @global], ptr %sifted, 0
  call void @takes_pair([2 x ptr] %half)
  %spoilt = insertvalue [2 x ptr] %half, ptr %p, 1
  call void @takes_pair([2 x ptr] %spoilt) ; breaks: unmasked-for-outside
  ret void
}

define void @results() {
  %local = alloca i64, !colorstack.safe !0
  %inside = call ptr @search(ptr %local), !colorstack.source !5
  %kept = call ptr @llvm.ptrmask.p0.i64(ptr %inside, i64 -1)
  store i8 0, ptr %kept
  %either = call ptr @search(ptr @global, ptr %local), !colorstack.source !5
  %drifted = call ptr @llvm.ptrmask.p0.i64(ptr %either, i64 -1)
  store i16 0, ptr %drifted ; breaks: unmasked-address
  %elsewhere = call ptr @search(ptr @global), !colorstack.source !5
  %forged = call ptr @llvm.ptrmask.p0.i64(ptr %elsewhere, i64 -1) ; breaks: unjustified-keep
  ret void
}
