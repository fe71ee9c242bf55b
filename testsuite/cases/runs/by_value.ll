; A `byval` parameter whose address escapes, a conditional allocation, and a lifetime marker on a select.
target datalayout = "e-m:e-i8:8:32-i16:16:32-i64:64-i128:128-n32:64-S128-Fn32"
target triple = "aarch64-unknown-linux-gnu"

@published = internal global ptr null
@ok = private constant [3 x i8] c"ok\00"

declare i32 @puts(ptr)

define internal i64 @last_of(ptr %items) noinline {
  store volatile ptr %items, ptr @published
  %again = load volatile ptr, ptr @published
  %last = getelementptr i64, ptr %again, i64 4
  %value = load volatile i64, ptr %last
  store volatile i64 0, ptr %last
  ret i64 %value
}

define internal i64 @take(ptr byval([5 x i64]) align 8 %items, i1 %which) noinline {
  %a = alloca [5 x i64]
  %b = alloca [5 x i64]
  %either = select i1 %which, ptr %a, ptr %b
  call void @llvm.lifetime.start.p0(i64 40, ptr %either)
  call i64 @last_of(ptr %either)
  call void @llvm.lifetime.end.p0(i64 40, ptr %either)
  br label %later
later:
  %c = alloca [5 x i64]
  call i64 @last_of(ptr %c)
  %value = call i64 @last_of(ptr %items)
  ret i64 %value
}

define i32 @main() {
  %items = alloca [5 x i64]
  store [5 x i64] [i64 1, i64 2, i64 3, i64 4, i64 5], ptr %items
  %first = call i64 @take(ptr byval([5 x i64]) align 8 %items, i1 true)
  %second = call i64 @take(ptr byval([5 x i64]) align 8 %items, i1 false)
  %sum = add i64 %first, %second
  %good = icmp eq i64 %sum, 10
  br i1 %good, label %pass, label %fail
pass:
  call i32 @puts(ptr @ok)
  ret i32 0
fail:
  ret i32 1
}
