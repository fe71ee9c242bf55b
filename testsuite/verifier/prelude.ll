; What the other files in this folder share. In those, a line that must break a condition says `breaks: CONDITION`.
; The number -576460752303423489 is all bits but 59.

declare ptr @llvm.ptrmask.p0.i64(ptr, i64)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare void @llvm.aarch64.settag(ptr, i64)
declare void @outside(ptr)

@global = global [64 x i8] zeroinitializer

define i32 @main() "colorstack.entry"="main" prologue i32 0 {
  ret i32 0
}

!0 = !{}
!1 = !{!"0", !"all", !"mte"}
!2 = !{!"0", !"writes", !"mte"}
!3 = !{!"always"}
!4 = !{!"slot-tag"}
!5 = !{!"arguments"}
!6 = !{!"0"}
!7 = !{i32 0}
!8 = !{i32 1}
