; A model holds only for a call that puts each argument where the callee looks for it, and fills the bits that it reads.
target triple = "aarch64-unknown-linux-gnu"

declare ptr @getcwd(...)
declare ptr @fgets(...)
declare ptr @memset(...)
declare ptr @strchr(...)
declare i64 @read(...)
declare i32 @epoll_wait(...)
declare double @frexp(...)

define void @lengths(ptr %stream) {
  %whole = alloca [8 x i8]        ; expect: safe
  %half = alloca [8 x i8]         ; expect: unsafe because out-of-bounds
  %int = alloca [8 x i8]          ; expect: safe
  %short_of_int = alloca [8 x i8] ; expect: unsafe because out-of-bounds
  call ptr @getcwd(ptr %whole, i64 8)
  call ptr @getcwd(ptr %half, i32 8)
  call ptr @fgets(ptr %int, i32 8, ptr %stream)
  call ptr @fgets(ptr %short_of_int, i8 8, ptr %stream)
  ret void
}

define void @registers(i128 %wide, [2 x i64] %pair) {
  %after_float = alloca i32       ; expect: safe
  %after_integer = alloca i32     ; expect: unsafe because kept-by-callee
  %after_wide = alloca i32        ; expect: unsafe because kept-by-callee
  %before_float = alloca [8 x i8] ; expect: unsafe because kept-by-callee
  %before_pair = alloca [8 x i8]  ; expect: unsafe because kept-by-callee
  call double @frexp(double 1.0, ptr %after_float)
  call double @frexp(i64 1, ptr %after_integer)
  call double @frexp(i128 %wide, ptr %after_wide)
  call ptr @memset(ptr %before_float, double 1.0, i64 8)
  call ptr @memset(ptr %before_pair, [2 x i64] %pair, i64 8)
  ret void
}

define i32 @results(ptr %heap) {
  %by_word = alloca [16 x i8]    ; expect: safe
  %by_half = alloca [16 x i8]    ; expect: unsafe because out-of-bounds
  %by_widened = alloca [16 x i8] ; expect: unsafe because out-of-bounds
  %cut_short = alloca [16 x i8]  ; expect: unsafe because kept-by-callee
  %word = call i64 @read(i32 0, ptr %heap, i64 8)
  %after_word = add i64 %word, 1
  %a = getelementptr i8, ptr %by_word, i64 %after_word
  store i8 0, ptr %a
  %half = call i32 @read(i32 0, ptr %heap, i32 8)
  %after_half = add i32 %half, 1
  %b = getelementptr i8, ptr %by_half, i32 %after_half
  store i8 0, ptr %b
  %widened = call i64 @epoll_wait(i32 0, ptr %heap, i64 8, i32 0)
  %after_widened = add i64 %widened, 1
  %c = getelementptr i8, ptr %by_widened, i64 %after_widened
  store i8 0, ptr %c
  %found = call i32 @strchr(ptr %cut_short, i32 0)
  ret i32 %found
}
