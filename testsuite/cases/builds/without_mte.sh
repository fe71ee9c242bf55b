# One build for a mixed fleet is protected where there is MTE and works where there is none: as a program, linked
# statically, and as a library that a plain host loads and jumps over.
cat >work.c <<'C'
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
static char *volatile seen;
static int last(int count, ...) {
    va_list list;
    va_start(list, count);
    for (int left = count; left--;) count = va_arg(list, int);
    return count;
}
static int zero(void) { return 0; }
static void *resolve(void) { char early[16]; seen = early; return last(1, 1) ? zero : NULL; }
static int chosen(void) __attribute__((ifunc("resolve")));
void leave(jmp_buf target, int size) { char large[5000], varied[size]; seen = large, seen = varied; longjmp(target, 1); }
static void *copy(void *text) { char name[16]; strcpy(seen = name, text); pthread_exit(strdup(seen)); }
int work(char *text) {
    pthread_t thread;
    void *result;
    if (!vfork()) _exit(0);
    return wait(NULL) < 0 || pthread_create(&thread, NULL, copy, text) || pthread_join(thread, &result) || puts(result) < 0 || chosen();
}
C
cat >main.c <<'C'
#include <setjmp.h>
void leave(jmp_buf target, int size);
int work(char *text);
int main(int count, char **words) {
    jmp_buf back;
    if (!setjmp(back)) leave(back, count * 40);
    return work(words[1]);
}
C
$CC --colorstack-without-mte=run -static main.c work.c -o static
$CC --colorstack-without-mte=run -fPIC -shared work.c -o libwork.so
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld main.c ./libwork.so -o host
for program in ./static ./host; do
    [[ $($RUN $program long-enough-to-leave-the-buffer 2>&1) == *"tag fault"* ]]
    [[ $($RUN $program fits 2>&1) == fits ]]
    # This CPU also stands for a kernel that knows no tagged addresses.
    [[ $(qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu $program fits 2>&1) == fits ]]
done
echo ok
