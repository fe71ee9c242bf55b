# Two members of one name are extracted against their order, so the later one's weak definition wins.
mkdir x y
echo '__attribute__((weak)) void hook(char *text) {} int inner(void) { return 0; }' >x/u.c
echo 'char *kept; __attribute__((weak)) void hook(char *text) { kept = text; } int inner(void);
    int outer(void) { return inner(); }' >y/u.c
echo 'void hook(char *); void call(char *text) { hook(text); }' >call.c
echo 'extern char *kept; void call(char *); int outer(void), puts(const char *);
    int main(void) { char word[4] = "no"; outer(), call(word); kept[0] = 111, kept[1] = 107; puts(word); }' >p.c
$CC -c x/u.c -o x/u.o && $CC -c y/u.c -o y/u.o && ar qc lib.a x/u.o y/u.o
$CC p.c lib.a call.c -o p && $RUN ./p
