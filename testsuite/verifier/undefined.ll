!colorstack.instrumented = !{!1}

declare void @llvm.trap()
declare i32 @_setjmp(ptr)

define i64 @flags(i64 %a, i64 %b) {
  %wrapping = add i64 %a, %b
  %promised = add nuw i64 %a, %b ; breaks: undefined-behaviour
  %shifted = lshr exact i64 %a, 3 ; breaks: undefined-behaviour
  %joined = or disjoint i64 %a, %b ; breaks: undefined-behaviour
  %element = getelementptr inbounds i8, ptr @global, i64 8 ; breaks: undefined-behaviour
  %small = load i64, ptr @global, !range !{i64 0, i64 8} ; breaks: undefined-behaviour
  ret i64 %wrapping
}

define void @attribute(i64 range(i64 0, 8) %a) { ; breaks: undefined-behaviour
  ret void
}

define void @operations(i64 %a, i64 %b, <2 x i64> %vector, double %real) {
  %by.constant = urem i64 %a, 7
  %by.variable = urem i64 %a, %b ; breaks: undefined-behaviour
  %by.minus.one = sdiv i64 %a, -1 ; breaks: undefined-behaviour
  %amount = and i64 %b, 63
  %within = shl i64 %a, %amount
  %too.much = and i64 %b, 64
  %beyond = shl i64 %a, %too.much ; breaks: undefined-behaviour
  %index = and i64 %b, 1
  %lane = extractelement <2 x i64> %vector, i64 %index
  %any.lane = extractelement <2 x i64> %vector, i64 %b ; breaks: undefined-behaviour
  %rounded = fptosi double %real to i64 ; breaks: undefined-behaviour
  %frozen = freeze i64 poison ; breaks: undefined-behaviour
  ret void
}

define void @control(i1 %c) {
  br i1 %c, label %trapped, label %open
trapped:
  call void @llvm.trap()
  unreachable
open:
  %marked = call i32 @_setjmp(ptr @global) returns_twice
  %plain = call i32 @_setjmp(ptr @global) ; breaks: undefined-behaviour
  unreachable ; breaks: undefined-behaviour
}

define i1 @flag(i1 %given) "colorstack.outside" { ; breaks: undefined-behaviour
  ret i1 %given
}

define i1 @hidden_flag(i1 %given) "colorstack.outside" {
  %hidden = call i1 asm "", "=r,0"(i1 %given)
  ret i1 %hidden
}

define void @trap_function(<2 x i64> %a, <2 x i1> %lanes) {
  %rest = call <2 x i64> @llvm.vp.urem.v2i64(<2 x i64> %a, <2 x i64> %a, <2 x i1> %lanes, i32 2) ; breaks: undefined-behaviour
  call void @llvm.trap() "trap-func-name"="report" ; breaks: undefined-behaviour
  unreachable
}

define void @tail_calls() {
  %local = alloca i64, !colorstack.safe !0
  tail call void @outside(ptr @global)
  tail call void @outside(ptr %local) ; breaks: undefined-behaviour
  ret void
}
