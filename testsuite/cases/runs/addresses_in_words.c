// In an open module, the address of a local survives as an integer: in results, through tail calls and through a table.
#include "common.h"
void outside(void);
__asm__(".text\noutside: ret");
struct span { char *text; size_t size; };
static NOINLINE struct span cut(char *text, size_t size) { return (struct span){text, size}; }
static NOINLINE uintptr_t number(char *text, size_t size) { return (uintptr_t)text; }
static NOINLINE int equal(uintptr_t first, uintptr_t second) { return first == second; }
NOINLINE struct span whole(char *text, size_t size) { __attribute__((musttail)) return cut(text, size); }
NOINLINE uintptr_t key(char *text, size_t size) { __attribute__((musttail)) return number(text, size); }
static int (*const comparisons[])(uintptr_t, uintptr_t) = {equal, NULL};
int main(int count, char **words) {
    char first[8] = "a", second[8] = "b", third[8] = "c";
    outside();
    CHECK(cut(first, 1).text[0] == 'a');
    CHECK(number(second, 1) == (uintptr_t)second && key(second, 1) == (uintptr_t)second);
    CHECK(comparisons[count - 1]((uintptr_t)third, (uintptr_t)third));
    puts("ok");
}
