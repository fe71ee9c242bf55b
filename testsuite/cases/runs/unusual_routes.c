// Pointers that travel in a vector, as text and through the C library, and a buffer that glibc pads with `dc zva`.
#include <stdio.h>
#include <string.h>
#define NOINLINE __attribute__((noinline))

static NOINLINE int through_table(long count, long which) {
    int target = 5, *table[8] = {0};
    for (long i = 0; i < count; i++) table[i] = &target;
    return *table[which & 7];
}

static NOINLINE int through_stream(void) {
    int shown = 7, *scanned = NULL;
    FILE *file = tmpfile();
    fprintf(file, "%p", (void *)&shown);
    rewind(file);
    return fscanf(file, "%p", (void **)&scanned) + *scanned;
}

static NOINLINE int through_result(void) {
    char text[8], *copy = strcpy(text, "a");
    return copy ? *copy : 0;
}

int main(int count, char **words) {
    char padded[4096];
    memset(padded, 1, sizeof padded);
    strncpy(padded, words[0], sizeof padded - count);
    if (through_result() != 'a') return 1;
    if (through_table(count + 7, count) == 5 && through_stream() == 8 && !padded[2000] && padded[4095]) puts("ok");
}
