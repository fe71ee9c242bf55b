// An address that is passed as an integer, through a function pointer in a variable, equals the pointer.
#include <stdint.h>
#include <stdio.h>
static int is_equal(uintptr_t number, long *pointer) { return number == (uintptr_t)pointer; }
int main(void) {
    long local = 8;
    int (*compare)(uintptr_t, long *) = is_equal;
    puts(compare((uintptr_t)&local, &local) ? "ok" : "no");
}
