# A thread that is older than a hardened library gets synchronous checks when it calls the library, whatever mode and
# tags the host has chosen. It keeps those tags.
cat >library.c <<'C'
#include <sys/prctl.h>
int mode(void) { return prctl(PR_GET_TAGGED_ADDR_CTRL, 0, 0, 0, 0); }
C
cat >host.c <<'C'
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/prctl.h>
static const int choices[] = {0xfffe, 0xffff, 1 << 1, 1 << 3, 1 << 6, 1 << 3 | 1 << 6 | 1, 1 << 3 | 1 << 6 | 1 << 7};
enum { THREADS = sizeof choices / sizeof *choices };
static pthread_barrier_t loaded;
static int (*mode)(void);
static void *call(void *tags) {
    pthread_barrier_wait(&loaded);
    int found = mode();
    if (found != (PR_TAGGED_ADDR_ENABLE | PR_MTE_TCF_SYNC | (long)tags)) printf("mode %#x with tags %p\n", found, tags);
    return NULL;
}
int main(void) {
    pthread_t threads[THREADS];
    pthread_barrier_init(&loaded, NULL, THREADS + 1);
    for (int i = 0; i < THREADS; i++) {
        long tags = choices[i] << PR_MTE_TAG_SHIFT;
        prctl(PR_SET_TAGGED_ADDR_CTRL, PR_TAGGED_ADDR_ENABLE | PR_MTE_TCF_ASYNC | tags, 0, 0, 0);
        pthread_create(&threads[i], NULL, call, (void *)tags);
    }
    mode = dlsym(dlopen("./libmode.so", RTLD_NOW), "mode");
    pthread_barrier_wait(&loaded);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    puts("ok");
}
C
$CC -fPIC -shared library.c -o libmode.so
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld host.c -o host
$RUN ./host
