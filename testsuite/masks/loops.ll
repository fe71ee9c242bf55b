; Steps add up in a loop, unless an access holds them back.
@table = global [64 x i8] zeroinitializer

define internal void @cursor(ptr %start) { ; all: mask=1 volatile=1
entry:
  br label %loop
loop:
  %p = phi ptr [ %start, %entry ], [ %next, %loop ]
  %byte = load i8, ptr %p
  store i8 1, ptr %p
  %next = getelementptr i8, ptr %p, i64 1
  %done = icmp eq i8 %byte, 0
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @cursor_without_access(i64 %n) { ; all: mask=1
entry:
  br label %loop
loop:
  %p = phi ptr [ @table, %entry ], [ %next, %loop ]
  %i = phi i64 [ 0, %entry ], [ %j, %loop ]
  %next = getelementptr i8, ptr %p, i64 1
  %j = add i64 %i, 1
  %done = icmp eq i64 %j, %n
  br i1 %done, label %exit, label %loop
exit:
  store i8 0, ptr %p
  ret void
}

define internal void @walk_bounds_a_second_array(i64 %n, i1 %c) { ; all: volatile=1
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %j, %loop.end ]
  %first = getelementptr i8, ptr @table, i64 %i
  store i8 0, ptr %first
  br i1 %c, label %loop.then, label %loop.end
loop.then:
  %second = getelementptr [64 x i8], ptr @table, i64 %i
  store i8 1, ptr %second
  br label %loop.end
loop.end:
  %j = add i64 %i, 1
  %done = icmp eq i64 %j, %n
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @second_array_outruns_the_walk(i64 %n, i1 %c) { ; all: mask=1 in-loop=1 volatile=1
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %j, %loop.end ]
  %first = getelementptr i8, ptr @table, i64 %i
  store i8 0, ptr %first
  br i1 %c, label %loop.then, label %loop.end
loop.then:
  %second = getelementptr [128 x i8], ptr @table, i64 %i
  store i8 1, ptr %second
  br label %loop.end
loop.end:
  %j = add i64 %i, 1
  %done = icmp eq i64 %j, %n
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @counter_moves_without_an_access(i1 %c, i1 %done) { ; all: mask=1 in-loop=1
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %j, %loop.end ]
  br i1 %c, label %loop.then, label %loop.end
loop.then:
  %element = getelementptr i32, ptr @table, i64 %i
  store i32 1, ptr %element
  br label %loop.end
loop.end:
  %j = add i64 %i, 1
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @variable_stride(i32 %stride, i1 %done) { ; all: mask=1 in-loop=1
entry:
  %step = sext i32 %stride to i64
  br label %loop
loop:
  %p = phi ptr [ @table, %entry ], [ %next, %loop ]
  store i8 0, ptr %p
  %next = getelementptr i8, ptr %p, i64 %step
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @stride_that_can_jump_a_tag(i64 %step, i1 %done) { ; all: mask=1 in-loop=1
entry:
  br label %loop
loop:
  %p = phi ptr [ @table, %entry ], [ %next, %loop ]
  store i8 0, ptr %p
  %next = getelementptr i8, ptr %p, i64 %step
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @any_start_is_masked_before_the_loop(ptr %base, i64 %first, i1 %done) { ; all: mask=1 volatile=1
entry:
  br label %loop
loop:
  %i = phi i64 [ %first, %entry ], [ %j, %loop ]
  %element = getelementptr i32, ptr %base, i64 %i
  store i32 0, ptr %element
  %j = add i64 %i, -1
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @invariant_base_is_hoisted(ptr %p, i1 %done) { ; all: mask=1
entry:
  br label %loop
loop:
  store i8 0, ptr %p
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

define internal void @irreducible(i1 %c, i1 %done) { ; all: mask=1 in-loop=1
entry:
  br i1 %c, label %loop.a, label %loop.b
loop.a:
  %p = phi ptr [ @table, %entry ], [ %next, %loop.b ]
  store i8 0, ptr %p
  br label %loop.b
loop.b:
  %q = phi ptr [ @table, %entry ], [ %p, %loop.a ]
  %next = getelementptr i8, ptr %q, i64 1
  br i1 %done, label %exit, label %loop.a
exit:
  ret void
}

define internal void @length_within_one_object(i1 %done) { ; all: volatile=1
entry:
  %start = getelementptr i8, ptr @table, i64 1
  br label %loop
loop:
  %p = phi ptr [ %start, %entry ], [ %end, %loop ]
  store i8 0, ptr %p
  %end = getelementptr i8, ptr %p, i64 1
  br i1 %done, label %exit, label %loop
exit:
  %a = ptrtoint ptr %end to i64
  %b = ptrtoint ptr %start to i64
  %length = sub i64 %a, %b
  %element = getelementptr i8, ptr @table, i64 %length
  store i8 0, ptr %element
  ret void
}

define internal void @length_that_nothing_holds_back(ptr %start, i1 %done) { ; all: mask=1
entry:
  br label %loop
loop:
  %p = phi ptr [ %start, %entry ], [ %end, %loop ]
  %end = getelementptr i8, ptr %p, i64 1
  br i1 %done, label %exit, label %loop
exit:
  %a = ptrtoint ptr %end to i64
  %b = ptrtoint ptr %start to i64
  %length = sub i64 %a, %b
  %element = getelementptr i8, ptr @table, i64 %length
  store i8 0, ptr %element
  ret void
}

define internal void @distance_between_two_objects(ptr %start, ptr %end) { ; all: mask=1
  %a = ptrtoint ptr %end to i64
  %b = ptrtoint ptr %start to i64
  %length = sub i64 %a, %b
  %element = getelementptr i8, ptr @table, i64 %length
  store i8 0, ptr %element
  ret void
}
