# Each file keeps its own sections, debug information and level of optimisation.
echo 'int dead_a(void) { return 1; } int a(void) { return 2; }' >a.c
echo 'int dead_b(void) { return 1; } int b(void) { return 3; }' >b.c
echo 'int a(void), b(void); int main(void) { return a() + b() - 5; }' >p.c
$CC -ffunction-sections -gdwarf-4 -c a.c && $CC -O0 -gdwarf-5 -c b.c
$CC p.c a.o b.o -Wl,--gc-sections -o p && $RUN ./p
[[ $(nm p | grep -o 'dead_.') == dead_b ]]
[[ $(llvm-dwarfdump-19 p | grep -o ' version = 0x000.' | tr -d '\n') == " version = 0x0004 version = 0x0005" ]] && echo ok
