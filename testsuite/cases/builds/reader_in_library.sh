# A plain program lends its frame to a reader, which runs on into an unsafe local and finds a forged pointer there.
# The address that it reads through has the safe tag, yet the pointer must not be trusted.
cat >library.cpp <<'C'
#include <cstdio>
namespace gc {
template <class Word> __attribute__((noinline)) void mark(Word **from, long at, bool stores) {
    volatile Word *found = from[at];
    if (*found == 7) std::puts("found"), std::fflush(stdout);
    if (stores) *found = 8;
}
}
extern "C" void visit(long **from, long at, int stores) { gc::mark(from, at, stores); }
extern "C" void with_local(void (*inner)(long **)) {
    long *local[2];
    inner(local);
}
C
cat >host.c <<'C'
#include <stdint.h>
void visit(long **from, long at, int stores), with_local(void (*)(long **));
static volatile int stores;
static void inner(long **unsafe) {
    long target = 7, *own[1];
    *unsafe = &target;
    visit(own, (long)(((uintptr_t)unsafe - (uintptr_t)own) << 8) >> 11, stores);
}
int main(int count, char **words) { stores = count > 1, with_local(inner); }
C
$CXX -fPIC -shared -fvisibility-inlines-hidden library.cpp --colorstack-reads-stack=gc::mark -o libreader.so 2>warnings
test ! -s warnings
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld host.c -L. -lreader -Wl,-rpath,"$PWD" -o host
test "$($RUN ./host)" = found
($RUN ./host stores || true) >log 2>&1
grep -q found log
grep -q 'tag fault' log
echo ok
