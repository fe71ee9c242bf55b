# Constructors run in the order of the link, across plain objects, archives and priorities.
for name in a b c d e f; do
    echo "int putchar(int), $name; __attribute__((constructor)) static void start(void) { putchar('$name'); }
        __attribute__((destructor)) static void end(void) { putchar('$name'); }" >$name.c
done
echo 'int putchar(int); __attribute__((constructor(200))) static void start(void) { putchar(49); }
    static void listed(void) { putchar(50); } __attribute__((used, section(".init_array"))) static void *entry = listed;' >early.c
echo 'extern int e, f; int main(void) { return e + f; }' >p.c
clang-19 --target=aarch64-linux-gnu -c a.c d.c f.c
$CC -c b.c c.c e.c early.c p.c
ar rc lib.a f.o e.o
$CC a.o b.o early.o c.o d.o p.o lib.a -o p 2>/dev/null
[[ $($RUN ./p) == 1ab2cdfeefdcba ]] && echo ok
