# A frame of variable size is refused when a callee may change the register that addresses it.
cat >program.c <<'C'
void *volatile kept;
volatile long size = 1;
__attribute__((noinline, preserve_none)) void clear(void) { kept = 0; }
int main(void) {
    char fixed[400];
    kept = fixed, kept = __builtin_alloca(size), clear();
}
C
$CC program.c -o program 2>errors && exit 1
grep -q 'has a frame of variable size and calls a .preserve_none. function' errors
test ! -e program
echo ok
