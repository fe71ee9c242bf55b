# A library's settings are never writable again once they are sealed, since other threads may outlive its destructors.
echo 'int one(void) { return 1; }' >library.c
echo 'int one(void); int main(void) { return !one(); }' >host.c
$CC -fPIC -shared library.c -o libone.so
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld host.c -L. -lone -Wl,-rpath,"$PWD" -o host
QEMU_STRACE=1 $RUN ./host 2>calls
settings=$(sed -n 's/.*mprotect(\(0x[0-9a-f]*\),65536,PROT_READ) = 0/\1/p' calls | head -1)
[ -n "$settings" ]
[ "$(grep -c "mprotect($settings," calls)" = 1 ]
echo ok
