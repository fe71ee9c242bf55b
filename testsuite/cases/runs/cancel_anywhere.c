// Asynchronous cancellation in the frame that pushed the handler, and at random places in prologues, epilogues, the
// tagging routines and the linker's stubs. The handlers then use their own frames and the stack below them.
#include "common.h"
#include <pthread.h>
enum { ROUNDS = 150 };
static volatile int spinning, cleaned, size = 48, one = 1;
static void *volatile seen;
static const char *volatile text = "text";

static void clean(void *note) { reuse_stack(), cleaned += *(char *)note == 7; }

static NOINLINE void briefly(int wanted) {
    if (!wanted) return;
    char small[32], large[600];
    seen = small, seen = large;
    size += 0 * (int)strlen(text);
}

static NOINLINE void busy(void) {
    char buffer[200];
    seen = buffer;
    for (spinning = 1;;) briefly(one), briefly(!one);
}

static NOINLINE void push(long where) {
    char note[32];
    escape(note, sizeof note);
    pthread_cleanup_push(clean, note);
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL); // NOLINT(cert-pos47-c): it is what is tested.
    if (where == 0)
        for (spinning = 1; spinning;) {}
    busy();
    pthread_cleanup_pop(0);
}

/* The handler's frame is lower when the thread is cancelled than when it was pushed. */
static NOINLINE void push_and_grow(void) {
    char note[32];
    escape(note, sizeof note);
    pthread_cleanup_push_defer_np(clean, note);
    char later[size];
    escape(later, sizeof later), spinning = 1;
    while (spinning) pthread_testcancel();
    pthread_cleanup_pop_restore_np(0);
}

static void *worker(void *where) {
    char note[32];
    escape(note, sizeof note);
    pthread_cleanup_push(clean, note);
    if ((long)where == 1) push_and_grow();
    else push((long)where);
    pthread_cleanup_pop(0);
    return NULL;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes), pthread_attr_setstacksize(&attributes, 1 << 18);
    for (long where = 0; where < ROUNDS; where++) {
        pthread_t thread;
        spinning = 0;
        CHECK(!pthread_create(&thread, &attributes, worker, (void *)where));
        while (!spinning) sched_yield();
        CHECK(!pthread_cancel(thread) && !pthread_join(thread, NULL));
    }
    CHECK(cleaned == 2 * ROUNDS);
    puts("ok");
}
