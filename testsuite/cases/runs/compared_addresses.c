// Addresses of locals that are only compared keep their value: beside a pointer that steers, and as a callback's result.
#include "common.h"
struct job { char **slot; const void *owner; };
static NOINLINE void own(struct job *job, const void *owner) { job->owner = owner; }
static NOINLINE void publish(struct job *job, char *buffer) { *job->slot = buffer; }
static NOINLINE int is_owner(const struct job *job, const void *owner) { return job->owner == owner; }
static NOINLINE const void *same(const void *it) { return it; }
static const void *(*volatile chosen)(const void *) = same;
int main(void) {
    char buffer[8] = "x", *current = NULL;
    int identity = 0, other = 0;
    struct job job = {&current, NULL};
    own(&job, &identity);
    publish(&job, buffer);
    CHECK(is_owner(&job, &identity) && *current == 'x');
    CHECK(same(&other) == &other && chosen(&other) == &other);
    puts("ok");
}
