// The slow paths for values with bit 59 set. There is a stub for each register that some caller has marked with
// .set, so this text must be assembled after all callers. A stub changes only its register, x16, x17 and the flags.
//
// A linker may put a veneer into any branch that leaves a section. It changes x16 and x17, and needs a landing pad.

.irp kind, settle, sift, admit
.irp r, x0,x1,x2,x3,x4,x5,x6,x7,x8,x9,x10,x11,x12,x13,x14,x15,x18,x19,x20,x21,x22,x23,x24,x25,x26,x27,x28,x29
.ifdef .L__colorstack_\kind\()_\r
__colorstack_\kind\()_\r:
    bti c
.ifc \kind, settle
    // The tags 0b1000 and 0b1111 are settled: those whose other three bits are alike.
    eor x16, \r, \r, lsl #1
    tst x16, #3 << 57
    b.eq 1f
    and \r, \r, #~(1 << 59)
1:  ret
.else
.ifc \kind, admit
    // Most values lie just above the stack pointer. This one has bit 59, so a stack that shares its tag is protected.
    sub x16, sp, \r
    mvn x16, x16, asr #32
    cbz x16, .Lcolorstack_return
.endif
    mov x16, \r
    .set .Lcolorstack_has_slow_path, 1
    mov x17, x30
    .cfi_register x30, x17
    bl .Lcolorstack_\kind
    mov \r, x16
    ret x17
    .cfi_restore x30
.endif
.endif
.endr
.endr

// Both take the value in x16 and leave the result there. They lie in the stubs' section.
.ifdef .Lcolorstack_has_slow_path
.Lcolorstack_return:
    ret
.Lcolorstack_admit:
    .cfi_register x30, x17
    stp x0, x1, [sp, #-48]!
    .cfi_def_cfa_offset 48
    mov x1, #1 << 32
    b 1f
    .cfi_def_cfa_offset 0
.Lcolorstack_sift:
    stp x0, x1, [sp, #-48]!
    .cfi_def_cfa_offset 48
    mov x1, #1 << 36
1:  stp x16, x17, [sp, #16]
    .cfi_offset x30, -24
    stp x2, x30, [sp, #32]
    // A value just below a protected tag counts as a negative address with that tag.
    sbfx x0, x16, #0, #56
    sub x2, x16, x0
    ubfx x2, x2, #56, #4
    cmp x2, #10
    ccmp x2, #12, #4, ne
    b.ne 2f
    bl ${0:c}
    // Here eq means: protected, and near a stack. Sifting clears the bit when it holds, admitting when it does not.
2:  cinv x1, x1, ne
    and x1, x1, #1 << 36
    ldp x16, x17, [sp, #16]
    .cfi_register x30, x17
    bic x16, x16, x1, lsl #(59 - 36)
    ldp x2, x30, [sp, #32]
    ldp x0, x1, [sp], #48
    .cfi_def_cfa_offset 0
    ret
.endif
