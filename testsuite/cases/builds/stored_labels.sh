# An inline virtual function fills a static table with its labels on its first call, here in a plain host.
cat >machine.h <<'C'
struct Machine {
    virtual int run(const unsigned char *code) {
        static void *table[2];
        static int calls;
        if (!calls++) table[0] = &&add, table[1] = &&stop;
        volatile int sum[8] = {calls};
        goto *table[*code++];
    add:
        sum[0] = sum[0] + 7;
        goto *table[*code++];
    stop:
        return sum[0];
    }
};
int run_in_library(const unsigned char *);
C
cat >library.cpp <<'C'
#include "machine.h"
int run_in_library(const unsigned char *code) { return Machine().run(code); }
C
cat >host.cpp <<'C'
#include "machine.h"
#include <cstdio>
int main() {
    const unsigned char code[] = {0, 0, 1};
    std::puts(Machine().run(code) == 15 && run_in_library(code) == 16 ? "ok" : "no");
}
C
$CXX -fPIC -shared library.cpp -o libmachine.so
clang++-19 --target=aarch64-linux-gnu -fuse-ld=lld host.cpp -L. -lmachine -Wl,-rpath,"$PWD" -o host
$RUN ./host
