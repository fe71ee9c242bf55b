!colorstack.instrumented = !{!1}

declare void @swab(ptr, ptr, i64) "colorstack.modelled"
declare ptr @memmove(ptr, ptr, i64) "colorstack.modelled"
declare i32 @printf(ptr, ...) "colorstack.modelled"
declare void @takes_wide(i128)
declare i64 @llvm.umin.i64(i64, i64)

@format = externally_initialized constant [4 x i8] c"%ld\00"
@taken = global ptr @memmove

define void @lengths(i64 %n, ptr %callee) {
  %short = call i64 @llvm.umin.i64(i64 %n, i64 4503599627370495)
  call void @swab(ptr @global, ptr @global, i64 %short)
  call void @swab(ptr @global, ptr @global, i64 %n) ; breaks: unbounded-length
  %moved = call ptr %callee(ptr @global, ptr @global, i64 8) ; breaks: unbounded-length
  ret void
}

define void @words(i64 %word, i128 %wide) {
  %printed = call i32 (ptr, ...) @printf(ptr @format, i64 %word)
  %unknown = call i32 (ptr, ...) @printf(ptr @global, i64 %word) ; breaks: unmasked-for-outside
  call void @takes_wide(i128 %wide) ; breaks: unmasked-for-outside
  ret void
}

define [2 x i64] @result(i64 %word) "colorstack.returns-outside"="words" {
  %pair = insertvalue [2 x i64] zeroinitializer, i64 %word, 0
  ret [2 x i64] %pair ; breaks: unmasked-for-outside
}

declare i64 @gives_word()

define i64 @sifted_beside_tail_call(i64 %word, i32 %way) "colorstack.returns-outside"="words" {
  switch i32 %way, label %restore [i32 0, label %jump
                                   i32 1, label %other]
jump:
  %passed = tail call i64 @gives_word()
  br label %done
other:
  %sifted = call i64 asm "tbz $0, #59, 1f\0Abl __colorstack_sift_$0\0A1: .set .L__colorstack_sift_$0, 1", "=r,0,~{x16},~{x17},~{lr},~{cc}"(i64 %word)
  br label %restore
restore:
  %early = phi i64 [ %sifted, %other ], [ 0, %0 ]
  br label %done
done:
  %result = phi i64 [ %passed, %jump ], [ %early, %restore ]
  ret i64 %result
}

define i64 @unsifted_beside_tail_call(i64 %word, i32 %way) "colorstack.returns-outside"="words" {
  switch i32 %way, label %restore [i32 0, label %jump
                                   i32 1, label %other]
jump:
  %passed = tail call i64 @gives_word()
  br label %done
other:
  %sifted = call i64 asm "tbz $0, #59, 1f\0Abl __colorstack_sift_$0\0A1: .set .L__colorstack_sift_$0, 1", "=r,0,~{x16},~{x17},~{lr},~{cc}"(i64 %word)
  br label %restore
restore:
  %early = phi i64 [ %sifted, %other ], [ %word, %0 ]
  br label %done
done:
  %result = phi i64 [ %passed, %jump ], [ %early, %restore ]
  ret i64 %result ; breaks: unmasked-for-outside
}

declare void @switches(ptr, ptr) "colorstack.resumes"="0"

define void @contexts(ptr %p, ptr %callee) null_pointer_is_valid {
  call void @switches(ptr %p, ptr null)
  call void @switches(ptr null, ptr %p) ; breaks: unmasked-for-outside
  %finds = icmp eq ptr %callee, @switches
  %chosen = select i1 %finds, ptr %p, ptr null
  call void %callee(ptr %chosen, ptr null)
  call void %p(ptr %chosen, ptr null) ; breaks: unmasked-for-outside
  ret void
}
