# A hardened library is protected near the bottom of a plain thread's stack, in a thread that has the control block of
# an earlier and smaller one, also when that jumped out of a call, and in a child of the thread that loaded it.
cat >library.c <<'C'
unsigned tag(void) {
    unsigned long sp;
    __asm__ volatile("mov %0, sp" : "=r"(sp));
    return sp >> 56;
}
void call_back(void (*function)(void)) { function(); }
C
cat >host.c <<'C'
#include <alloca.h>
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>
static unsigned (*tag)(void);
static void (*call_back)(void (*)(void));
static jmp_buf target;
static void (*volatile go)(jmp_buf, int) = longjmp;
static void jump(void) { go(target, 1); }
static void *leave(void *unused) {
    if (!setjmp(target)) call_back(jump);
    return go == dlsym(RTLD_DEFAULT, "longjmp") ? "a pointer to longjmp is not redirected" : NULL;
}
static void *load(void *unused) {
    int status;
    void *library = dlopen("./libtag.so", RTLD_NOW);
    tag = dlsym(library, "tag"), call_back = dlsym(library, "call_back");
    if (!fork()) _exit(tag() != 12);
    return wait(&status) < 0 || status ? "unprotected after fork" : NULL;
}
static void *call(void *kilobytes) {
    *(volatile char *)alloca((long)kilobytes << 10) = 0;
    return tag() == 12 ? NULL : "unprotected in a thread";
}
static void run(void *(*routine)(void *), char *top, long size, long depth) {
    pthread_attr_t attributes;
    pthread_t thread;
    void *failure;
    mprotect(top - (size << 10), size << 10, PROT_READ | PROT_WRITE);
    pthread_attr_init(&attributes), pthread_attr_setstack(&attributes, top - (size << 10), size << 10);
    pthread_create(&thread, &attributes, routine, (void *)depth), pthread_join(thread, &failure);
    if (failure) puts(failure);
}
static char *reserve(void) { return (char *)mmap(0, 4 << 20, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + (4 << 20); }
int main(void) {
    char *top = reserve();
    run(load, reserve(), 256, 0), run(call, top, 128, 90), run(call, top, 2048, 1024);
    top = reserve(), run(leave, top, 128, 0), run(call, top, 2048, 1024);
    puts("ok");
}
C
$CC -fPIC -shared library.c -o libtag.so
clang-19 --target=aarch64-linux-gnu -fuse-ld=lld host.c -o host
$RUN ./host
