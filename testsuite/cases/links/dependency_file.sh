# --dependency-file names the inputs, and only files that exist.
echo 'int f(void); int main(void) { return f(); }' >p.c && echo 'int f(void) { return 0; }' >f.c
for mode in -fno-lto -flto; do
    $CC $mode -c p.c -o 'my p.o' && $CC $mode -c f.c && rm -f libf.a && ar rc libf.a f.o
    $CC 'my p.o' -L. -lf -o p -Wl,--dependency-file=link.d
    grep -qx 'p: \\' link.d && grep -qxF 'my\ p.o:' link.d && grep -q 'libf.a:$' link.d && grep -q 'libc.so.6:$' link.d
    sed -n 's/:$//p' link.d | xargs ls >/dev/null
done
echo ok
