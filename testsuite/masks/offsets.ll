; Offsets that cannot reach a tag need no mask of their own. A table is clean, so only its offsets count.
@table = global [64 x i8] zeroinitializer

define internal void @one_mask_for_a_base(ptr %p, i32 %i) { ; all: mask=1 ; writes: mask=1
  %field = getelementptr i8, ptr %p, i64 8
  %index = sext i32 %i to i64
  %element = getelementptr i64, ptr %p, i64 %index
  store i8 0, ptr %field
  store i64 0, ptr %element
  ret void
}

define internal i8 @load(ptr %p) { ; all: mask=1 ; writes:
  %value = load i8, ptr %p
  ret i8 %value
}

define internal void @largest_stride(i32 %i) { ; all:
  %index = sext i32 %i to i64
  %element = getelementptr [8388608 x i8], ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @too_large_stride(i32 %i) { ; all: mask=1
  %index = sext i32 %i to i64
  %element = getelementptr [16777216 x i8], ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @shifted_enough(i64 %i) { ; all:
  %index = lshr i64 %i, 10
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @not_shifted_enough(i64 %i) { ; all: mask=1
  %index = lshr i64 %i, 9
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @product_that_fits(i16 %a, i32 %b) { ; all:
  %left = zext i16 %a to i64
  %right = zext i32 %b to i64
  %index = mul i64 %left, %right
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @product_that_is_only_promised_to_fit(i32 %a, i32 %b) { ; all: mask=1
  %left = zext i32 %a to i64
  %right = zext i32 %b to i64
  %index = mul nsw i64 %left, %right
  %element = getelementptr inbounds i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @narrow_product_must_really_wrap(i32 %a, i32 %b) { ; all:
  %product = mul nsw i32 %a, %b
  %index = sext i32 %product to i64
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @promised_range() { ; all: mask=1
  %index = load i64, ptr @table, !range !{i64 0, i64 8}
  %small = icmp ult i64 %index, 8
  call void @llvm.assume(i1 %small)
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @remainder_by_a_constant(i64 %i) { ; all:
  %index = urem i64 %i, 60
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @remainder_by_what_may_be_zero(i64 %i, i8 %n) { ; all: mask=1
  %divisor = zext i8 %n to i64
  %index = urem i64 %i, %divisor
  %element = getelementptr i8, ptr @table, i64 %index
  store i8 0, ptr %element
  ret void
}

define internal void @constant_addresses() { ; all: mask=2
  store i8 0, ptr inttoptr (i64 4096 to ptr)
  store i8 0, ptr getelementptr (i8, ptr @table, i64 9)
  store i8 0, ptr inttoptr (i64 864691128455139328 to ptr)
  store i8 0, ptr getelementptr (i8, ptr @table, i64 864691128455135232)
  ret void
}

define internal void @cleared_bits(i64 %bits) { ; all: mask=1 other-mask=1
  %below = getelementptr i8, ptr null, i64 -1
  %any = call ptr @llvm.ptrmask.p0.i64(ptr %below, i64 %bits)
  store i8 0, ptr %any
  ret void
}

define internal void @lengths(i32 %short, i64 %long) { ; all: length=1
  %bounded = zext i32 %short to i64
  call void @llvm.memset.p0.i64(ptr @table, i8 0, i64 %bounded, i1 false)
  call void @llvm.memset.p0.i64(ptr @table, i8 0, i64 %long, i1 false)
  ret void
}
