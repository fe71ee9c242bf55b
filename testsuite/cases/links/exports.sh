# A program and a library call back into each other by what the plain link exports.
echo 'int hook(int *); __attribute__((weak)) int own(int *n) { return 0; } int call(void) { int n = 1; return hook(&n) + own(&n); }' >l.c
echo 'int call(void), puts(const char *); int hook(int *n) { return ++*n; } int own(int *n) { return *n; }
    int main(void) { int n = 0; hook(&n); return call() + n == 5 ? !puts("ok") : 1; }' >p.c
$CC -fPIC -shared l.c -o libl.so && $CC p.c -L. -ll -Wl,-rpath,"$PWD" -o p && $RUN ./p
