// A zeroed pointer field only faults, unless an index takes it out of the first page.
struct table { char **slots; void (**handlers)(char *); long more[4]; };

void stores(long at) {
    struct table table = {0};
    char escaped[16]; // expect: unsafe because stored-outside
    table.slots[at] = escaped;
}

void calls(long at) {
    struct table table = {0};
    char handed_on[16]; // expect: unsafe because indirect-call
    table.handlers[at](handed_on);
}

void copies(long at) {
    struct table table = {0};
    char escaped[16]; // expect: unsafe because stored-outside
    char *pair[2] = {escaped, escaped};
    __builtin_memcpy(table.slots + at, pair, sizeof pair);
}

void bounded(long at, int set) {
    struct table table = {0};
    char *slots[4];
    char kept[16]; // expect: safe
    if (set) table.slots = slots;
    table.slots[at & 3] = kept;
}
