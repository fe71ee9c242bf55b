# A plain library behind a weak reference calls back with a request that points further into its own frame.
cat >hook.c <<'C'
struct request { const char *text; };
int hook(int (*handle)(const struct request *)) {
    char text[8] = "seven";
    return handle(&(struct request){text});
}
C
cat >main.c <<'C'
#include <stdio.h>
struct request { const char *text; };
__attribute__((weak)) int hook(int (*)(const struct request *));
static int handle(const struct request *it) { return it->text[0]; }
int main(void) { puts(hook && hook(handle) == 's' ? "ok" : "no"); }
C
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld -fPIC -shared hook.c -o libhook.so
$CC main.c -L. -lhook -Wl,-rpath,"$PWD" -o main
$RUN ./main
