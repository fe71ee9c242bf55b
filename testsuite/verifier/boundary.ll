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
