// The list lies outside the frame, so the optimiser makes a tail call of its reader.
#include <stdarg.h>
#include <stdio.h>
static va_list list;

static __attribute__((noinline)) int add(int count) {
    int total = 0;
    while (count--) total += va_arg(list, int);
    va_end(list);
    return total;
}

__attribute__((noinline)) int sum(int count, ...) {
    va_start(list, count);
    return add(count);
}

int main(int count, char **arguments) { puts(sum(count + 2, 1, 2, 3) == 6 ? "ok" : "another sum"); }
