; Flags, attributes and metadata that an attack would break prove nothing. The marker is a hint, and is believed.
target triple = "aarch64-unknown-linux-gnu"

@anywhere = external global ptr
declare void @harmless(ptr nocapture readonly dereferenceable(8)) memory(none)
declare void @llvm.assume(i1)

define void @promised(i64 range(i64 0, 8) %ranged, i64 %assumed, i8 %narrow, ptr %source) {
  %by_attribute = alloca [8 x i8]  ; expect: unsafe
  %by_assume = alloca [8 x i8]     ; expect: unsafe
  %by_metadata = alloca [8 x i8]   ; expect: unsafe
  %by_flag = alloca [8 x i8]       ; expect: unsafe
  %by_callee = alloca [8 x i8]     ; expect: unsafe because unknown-callee
  %a = getelementptr inbounds i8, ptr %by_attribute, i64 %ranged
  store i8 0, ptr %a
  %small = icmp ult i64 %assumed, 8
  call void @llvm.assume(i1 %small)
  %b = getelementptr inbounds i8, ptr %by_assume, i64 %assumed
  store i8 0, ptr %b
  %loaded = load i64, ptr %source, !range !1
  %c = getelementptr inbounds i8, ptr %by_metadata, i64 %loaded
  store i8 0, ptr %c
  call void @harmless(ptr %by_callee)
  %next = add nuw i8 %narrow, 1
  %fits = icmp ule i8 %next, 8
  br i1 %fits, label %write, label %done
write:
  %wide = zext i8 %narrow to i64
  %d = getelementptr inbounds i8, ptr %by_flag, i64 %wide
  store i8 0, ptr %d
  br label %done
done:
  ret void
}

define void @marked(i64 %index) {
  %vouched = alloca [8 x i8], !colorstack.safe !0  ; expect: safe because safe-hint
  %escapes = alloca [8 x i8], !colorstack.safe !0  ; expect: unsafe because stored-outside
  %at = getelementptr i8, ptr %vouched, i64 %index
  store i8 0, ptr %at
  store ptr %escapes, ptr @anywhere
  ret void
}

!0 = !{}
!1 = !{i64 0, i64 8}
