// A plain, fortified program that loads each library named on its command line, and leaves its frames in every way.
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>
#define CHECK(condition) ((condition) ? (void)0 : (printf("failed on line %d\n", __LINE__), exit(1)))
#define FIND(name) ((name) = (decltype(name))dlsym(library, #name))

struct large { long items[4]; };
static int (*is_protected)();
static large (*many)(long, long, long, long, long, long, long, long, long, double, ...);
static int (*call_back)(int, void (*)());
static jmp_buf target;

__attribute__((noinline)) static void reuse_stack() {
    char fresh[32768], *volatile escaped = fresh;
    memset(escaped, 0, sizeof fresh);
}
static void jump() { longjmp(target, 1); }

__attribute__((noinline)) static void jump_out(int depth) {
    volatile int frame = depth;
    if (depth) jump_out(depth - 1), frame = frame;
    else if (!setjmp(target)) call_back(5, jump);
}

static void catch_exception() {
    try { call_back(5, [] { throw 1; }); } catch (int) { return reuse_stack(); }
    CHECK(false);
}

static void use() {
    large result = many(1, 1, 1, 1, 1, 1, 1, 1, 20, 1.5, 30L, 2.5);
    CHECK(result.items[0] == 8 && result.items[1] == 50 && result.items[2] == 4 && result.items[3]);
    for (int depth = 0; depth < 20; depth++) jump_out(depth), call_back(0, reuse_stack), CHECK(is_protected());
    call_back(2, [] { jump_out(0), reuse_stack(); });
    catch_exception(), call_back(2, catch_exception), call_back(0, reuse_stack);
}

static void on_other_stacks() {
    static char stack[1 << 17];
    static ucontext_t home, fiber;
    static int handled;
    getcontext(&fiber), fiber.uc_stack = {stack, 0, sizeof stack}, fiber.uc_link = &home;
    makecontext(&fiber, [] { call_back(3, [] { swapcontext(&fiber, &home), reuse_stack(); }); }, 0);
    swapcontext(&home, &fiber), call_back(3, reuse_stack), swapcontext(&home, &fiber);

    struct sigaction action = {};
    stack_t alternate = {stack, 0, sizeof stack};
    action.sa_flags = SA_ONSTACK, action.sa_handler = [](int) { handled = call_back(3, reuse_stack); };
    sigaltstack(&alternate, nullptr), sigaction(SIGUSR1, &action, nullptr);
    CHECK(call_back(3, [] { raise(SIGUSR1); }) && handled);
}

static void *in_thread(void *(*routine)(void *), void *argument) {
    pthread_t thread;
    CHECK(!pthread_create(&thread, nullptr, routine, argument) && !pthread_join(thread, &argument));
    return argument;
}

int main(int count, char **arguments) {
    void *libraries[8];
    for (int i = 1; i < count; i++) {
        // The loading thread is not the one that starts the others, which reuse one stack.
        void *library = libraries[i] = in_thread([](void *path) { return dlopen((char *)path, RTLD_NOW); }, arguments[i]);
        CHECK(library && FIND(is_protected) && FIND(many) && FIND(call_back));
        for (int round = 0; round < 2; round++)
            in_thread([](void *unused) { return use(), call_back(3, [] { pthread_exit(nullptr); }), unused; }, nullptr);
        use(), on_other_stacks();
    }
    for (int i = 1; i < count; i++) dlclose(libraries[i]);
    struct sigaction left;
    CHECK(!sigaction(SIGSEGV, nullptr, &left) && left.sa_handler == SIG_DFL);
    if (!setjmp(target)) jump();
    puts("ok");
}
