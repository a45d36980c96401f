; FileCheck compares the pass's output with the comments. Most cases use (x | y) - (x & y) = x ^ y.
target triple = "x86_64-pc-linux-gnu"

declare void @use(i32)
declare i32 @get()

; Poison in a leaf reached the old result too, and each leaf is used once. A later instruction keeps its flags.
; CHECK-LABEL: @needs_no_freeze(
; CHECK-NEXT: [[R:%.*]] = xor i32 %{{[xy]}}, %{{[xy]}}
; CHECK-NEXT: %s = add nsw i32 [[R]], 7
define i32 @needs_no_freeze(i32 %x, i32 %y) {
  %a = or i32 %x, %y
  %b = and i32 %x, %y
  %r = sub nuw nsw i32 %a, %b
  %s = add nsw i32 %r, 7
  ret i32 %s
}

; The sum that is reused may overflow where the old result was defined.
; CHECK-LABEL: @drops_flags(
; CHECK-NEXT: %sum = add i32 %x, %y
; CHECK: ret i32 %sum
define i32 @drops_flags(i32 noundef %x, i32 noundef %y) {
  %sum = add nsw i32 %x, %y
  call void @use(i32 %sum)
  %a = or i32 %x, %y
  %b = and i32 %x, %y
  %r = add i32 %a, %b
  %other = xor i32 %sum, %a
  call void @use(i32 %other)
  ret i32 %r
}

; The select hid the poison of an arm that it did not choose, so the result needs a frozen x.
; CHECK-LABEL: @freezes_poison(
; CHECK-NEXT: %x.frozen = freeze i32 %x
; CHECK-NEXT: ret i32 %x.frozen
define i32 @freezes_poison(i32 %x, i32 noundef %y, i1 noundef %c) {
  %a = xor i32 %x, %y
  %b = xor i32 %a, %y
  %r = select i1 %c, i32 %b, i32 %x
  ret i32 %r
}

; ((x ^ y) & m) ^ y uses y twice. If that is undef, the bits that m chooses from x would be lost.
; CHECK-LABEL: @freezes_undef(
; CHECK-NEXT: %y.frozen = freeze i32 %y
; CHECK-NOT: %y{{,|$}}
; CHECK: ret
define i32 @freezes_undef(i32 %x, i32 %y, i32 %m) {
  %a = and i32 %m, %x
  %n = xor i32 %m, -1
  %b = and i32 %n, %y
  %r = or i32 %a, %b
  ret i32 %r
}

; CHECK-LABEL: @trusts_noundef(
; CHECK-NOT: {{freeze| or }}
; CHECK: ret
define i32 @trusts_noundef(i32 %x, i32 noundef %y, i32 %m) {
  %a = and i32 %m, %x
  %n = xor i32 %m, -1
  %b = and i32 %n, %y
  %r = or i32 %a, %b
  ret i32 %r
}

; Two undefs are not one value, and a shift by the width is poison.
; CHECK-LABEL: @leaves_constants_alone(
; CHECK-NEXT: %a = or i32 %x, undef
; CHECK-NEXT: %b = and i32 %x, undef
; CHECK-NEXT: %r = sub i32 %a, %b
; CHECK-NEXT: %s = shl i32 %r, 32
define i32 @leaves_constants_alone(i32 %x) {
  %a = or i32 %x, undef
  %b = and i32 %x, undef
  %r = sub i32 %a, %b
  %s = shl i32 %r, 32
  ret i32 %s
}

; %l equals %r, but does not dominate it.
; CHECK-LABEL: @respects_dominance(
; CHECK: left:
; CHECK-NEXT: [[L:%.*]] = xor i32
; CHECK-NEXT: ret i32 [[L]]
; CHECK: right:
; CHECK-NEXT: [[R:%.*]] = xor i32
; CHECK-NEXT: ret i32 [[R]]
define i32 @respects_dominance(i32 %x, i32 %y, i1 %c) {
  %a = or i32 %x, %y
  %b = and i32 %x, %y
  br i1 %c, label %left, label %right
left:
  %l = sub i32 %a, %b
  ret i32 %l
right:
  %r = xor i32 %a, %b
  ret i32 %r
}

; The shorter form would do three operations in the loop instead of two.
; CHECK-LABEL: @moves_no_work_into_a_loop(
; CHECK: %b = and i32 %n, %y
; CHECK: %r = or i32 %a, %b
define void @moves_no_work_into_a_loop(i32 noundef %y, i32 %m) {
  %n = xor i32 %m, -1
  %b = and i32 %n, %y
  br label %loop
loop:
  %x = call i32 @get()
  %a = and i32 %m, %x
  %r = or i32 %a, %b
  call void @use(i32 %r)
  br label %loop
}

; The operands are needed anyway, so nothing would be saved.
; CHECK-LABEL: @keeps_what_is_no_dearer(
; CHECK: %r = sub nuw i32 %a, %b
define i32 @keeps_what_is_no_dearer(i32 %x, i32 %y) {
  %a = or i32 %x, %y
  %b = and i32 %x, %y
  call void @use(i32 %a)
  call void @use(i32 %b)
  %r = sub nuw i32 %a, %b
  ret i32 %r
}

; CHECK-LABEL: @keeps_locations(
; CHECK-NEXT: [[R:%.*]] = xor i32 {{.*}}, !dbg [[FOUR:![0-9]+]]
; CHECK-NEXT: #dbg_value(i32 [[R]],
; CHECK-NEXT: mul i32 [[R]], %z, !dbg [[FIVE:![0-9]+]]
; CHECK-DAG: [[FOUR]] = !DILocation(line: 4,
; CHECK-DAG: [[FIVE]] = !DILocation(line: 5,
define i32 @keeps_locations(i32 %x, i32 %y, i32 %z) !dbg !3 {
  %a = or i32 %x, %y, !dbg !DILocation(line: 2, scope: !3)
  %b = and i32 %x, %y, !dbg !DILocation(line: 3, scope: !3)
  %r = sub i32 %a, %b, !dbg !4
    #dbg_value(i32 %r, !5, !DIExpression(), !4)
  %s = mul i32 %r, %z, !dbg !DILocation(line: 5, scope: !3)
  ret i32 %s
}

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2}
!0 = distinct !DICompileUnit(language: DW_LANG_C11, file: !1, emissionKind: FullDebug)
!1 = !DIFile(filename: "cases.c", directory: ".")
!2 = !{i32 2, !"Debug Info Version", i32 3}
!3 = distinct !DISubprogram(name: "keeps_locations", file: !1, line: 1, type: !DISubroutineType(types: !{}), unit: !0, spFlags: DISPFlagDefinition)
!4 = !DILocation(line: 4, scope: !3)
!5 = !DILocalVariable(name: "r", scope: !3, type: !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed))
