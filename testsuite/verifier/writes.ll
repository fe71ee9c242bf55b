!colorstack.instrumented = !{!2}

define void @reads_are_free(ptr %p) {
  %byte = load i8, ptr %p
  call void @outside(ptr %p), !colorstack.reads !6
  store ptr %p, ptr @global, !colorstack.sink !6, !colorstack.sink.read-only !6
  ret void
}

define void @but_not_these(ptr %p) {
  store i8 0, ptr %p ; breaks: unmasked-address
  %trusted = load ptr, ptr %p, !colorstack.source !3 ; breaks: unmasked-address
  call void @outside(ptr %p) ; breaks: unmasked-for-outside
  store ptr %p, ptr @global, !colorstack.sink !6 ; breaks: unmasked-sink
  ret void
}
