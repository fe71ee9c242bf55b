// A jump into an earlier round of an array's scope releases the copy of the variadic arguments, and va_start must not
// then write it over a later frame.
// breaches: never
#include <alloca.h>
#include <dlfcn.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>
#define NOINLINE __attribute__((noinline))
#define EIGHT(x) x, x, x, x, x, x, x, x
enum { HIJACKED = 42 };
static jmp_buf earlier;
static void *volatile kept;
static volatile long size = 64, rounds, value;

static void hijacked(void) { _exit(HIJACKED); }

NOINLINE long first(int count, ...) {
    for (;;) {
        kept = alloca(8 * size);
        char array[size];
        kept = array;
        __asm__ volatile("" ::: "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28");
        if (rounds++) longjmp(earlier, 1);
        if (setjmp(earlier)) break;
    }
    va_list list;
    va_start(list, count);
    long result = va_arg(list, long);
    va_end(list);
    return result;
}
long (*volatile exported)(int, ...) = first;

int main(int count, char **arguments) {
    int status;
    long word = value = (long)hijacked;
    if (count > 5) kept = dlopen(arguments[1], RTLD_LAZY);
    if (!fork()) close(2), _exit(first(1, EIGHT(word), EIGHT(word), EIGHT(word), EIGHT(word), EIGHT(word)) != word);
    puts(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == HIJACKED ? "breach" : "ok");
}
