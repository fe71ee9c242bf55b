; A callee is not entered when some call of it disagrees on where a pointer travels, although the parameters' types match.
target triple = "aarch64-unknown-linux-gnu"

define internal void @fills(ptr sret([8 x i8]) %to) {
  store i8 0, ptr %to
  ret void
}

define internal void @fills_too(ptr sret([8 x i8]) %to) {
  store i8 0, ptr %to
  ret void
}

define internal void @returns_nothing(ptr %to) {
  store i8 0, ptr %to
  ret void
}

define internal ptr @returns_it(ptr %to) {
  ret ptr %to
}

define internal preserve_nonecc void @takes_x20(ptr %to) {
  store i8 0, ptr %to
  ret void
}

define void @calls() {
  %other_convention = alloca [8 x i8] ; expect: unsafe because replaceable-callee
  %agreed = alloca [8 x i8]        ; expect: safe
  %other_register = alloca [8 x i8] ; expect: unsafe because replaceable-callee
  %result_taken = alloca [8 x i8]  ; expect: unsafe because replaceable-callee
  %result_left = alloca [8 x i8]   ; expect: safe
  call void @fills(ptr sret([8 x i8]) %agreed)
  call void @takes_x20(ptr %other_convention)
  call void @fills_too(ptr %other_register)
  %word = call i64 @returns_nothing(ptr %result_taken)
  call void @returns_it(ptr %result_left)
  ret void
}

; An integer that looks like a protected address loses a bit on its way to outside code, and so on its way here.
define i64 @tagged(i64 %any) {
  %low = and i64 %any, 72057594037927935
  %tagged = or i64 %low, 864691128455135232
  ret i64 %tagged
}

define void @sifted(i64 %any) {
  %by_tag = alloca [8 x i8] ; expect: unsafe because out-of-bounds
  %number = call i64 @tagged(i64 %any)
  %tag = lshr i64 %number, 56
  %index = sub i64 %tag, 12
  %at = getelementptr i8, ptr %by_tag, i64 %index
  store i8 0, ptr %at
  ret void
}
