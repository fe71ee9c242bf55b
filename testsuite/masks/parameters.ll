; What all callers pass decides what a function must do to a parameter.
@stored = global ptr null
@index = global i64 0
@table = global [64 x i8] zeroinitializer

define internal void @only_locals(ptr %p, i64 %i) { ; all: other-mask=1
  %element = getelementptr i8, ptr %p, i64 %i
  store i8 0, ptr %element
  ret void
}

define internal void @locals_and_others(ptr %p, i64 %i) { ; all: other-mask=1
  %element = getelementptr i8, ptr %p, i64 %i
  store i8 0, ptr %element
  ret void
}

define internal void @locals_and_null(ptr %p, i64 %i) { ; all: other-mask=1
  %element = getelementptr i8, ptr %p, i64 %i
  store i8 0, ptr %element
  ret void
}

define internal void @only_globals(ptr %p) { ; all:
  store ptr %p, ptr @stored
  store i8 0, ptr %p
  ret void
}

define internal void @never_looked_at(ptr %p) { ; all:
  store i8 0, ptr %p
  ret void
}

define internal void @looked_at(ptr %p) { ; all: mask=1
  store ptr %p, ptr @stored
  store i8 0, ptr %p
  ret void
}

define internal void @compared_with_a_sentinel(ptr %p) { ; all:
entry:
  %absent = icmp eq ptr %p, inttoptr (i64 -1 to ptr)
  br i1 %absent, label %exit, label %present
present:
  store i8 0, ptr %p
  br label %exit
exit:
  ret void
}

define internal void @recursion(ptr %p, i1 %deeper) { ; all: mask=1
entry:
  br i1 %deeper, label %again, label %last
again:
  %next = getelementptr i8, ptr %p, i64 1
  call void @recursion(ptr %next, i1 %deeper)
  ret void
last:
  store i8 0, ptr %p
  ret void
}

define internal void @passes_locals() { ; all:
  %local = alloca [8 x i8]
  call void @only_locals(ptr %local, i64 7)
  call void @locals_and_others(ptr %local, i64 7)
  call void @locals_and_null(ptr %local, i64 7)
  call void @compared_with_a_sentinel(ptr %local)
  ret void
}

define internal void @passes_constants(i1 %deeper) { ; all:
  %i = load i64, ptr @index
  call void @locals_and_null(ptr null, i64 %i)
  call void @only_globals(ptr @table)
  call void @compared_with_a_sentinel(ptr inttoptr (i64 -1 to ptr))
  call void @recursion(ptr @table, i1 %deeper)
  ret void
}

define internal void @passes_addresses() { ; all: mask=2
  %i = load i64, ptr @index
  %p = load ptr, ptr @stored
  call void @locals_and_others(ptr %p, i64 %i)
  %q = load ptr, ptr @stored
  call void @never_looked_at(ptr %q)
  ret void
}

define internal void @passes_values() { ; all: settle=1
  %p = load ptr, ptr @stored
  call void @looked_at(ptr %p)
  call void @compared_with_a_sentinel(ptr %p)
  ret void
}

define void @called_from_outside(ptr %p) { ; all: admit=1
  store i8 0, ptr %p
  ret void
}

define ptr @result_for_outside() { ; all: sift=1
  %p = load ptr, ptr @stored
  ret ptr %p
}

define void @entry(i1 %deeper) { ; all:
  call void @passes_locals()
  call void @passes_constants(i1 %deeper)
  call void @passes_addresses()
  call void @passes_values()
  ret void
}
