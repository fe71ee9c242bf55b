# Partial links nest, with or without assembly, and objects of -flto may join the others.
echo 'int puts(const char *); __attribute__((weak)) char *word(char *out) { return "bad"; }
    static void say(void) { char out[3]; puts(word(out)); } void (*speak)(void) = say;' >a.c
echo 'char *word(char *out) { return __builtin_strcpy(out, "ok"); }' >b.c
echo 'extern void (*speak)(void); void run(void) { speak(); }' >c.c
echo 'void run(void); int main(void) { run(); }' >p.c && echo .data >data.s
$CC -c a.c b.c c.c data.s
$CC -r a.o b.o -o ab.o && $CC -r ab.o c.o -o abc.o && $CC -r ab.o data.o -o native.o
$CC p.c abc.o -o nested && $CC p.c c.o native.o -o mixed && $CC -flto p.c abc.o -o whole
[[ $($RUN ./nested) == ok && $($RUN ./mixed) == ok ]] && $RUN ./whole
