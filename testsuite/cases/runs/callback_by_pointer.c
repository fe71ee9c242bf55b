// The C library is called through a pointer, and lends its frame to a callback.
#define _GNU_SOURCE
#include <link.h>
#include "common.h"
static int (*volatile iterate)(int (*)(struct dl_phdr_info *, size_t, void *), void *) = dl_iterate_phdr;
static int headers;
static int count(struct dl_phdr_info *object, size_t size, void *data) { return headers += object->dlpi_phnum, 0; }
int main(void) {
    iterate(count, NULL);
    CHECK(headers > 0);
    puts("ok");
}
