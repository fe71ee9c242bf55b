// A pointer that is copied out of memory that is not followed may lead anywhere.
struct ops { void (*put)(char *, long); char **out; long more[2]; };
static void put(char *to, long at) { to[at] = 1; }
static void first(char *to, long at) { *to = 1; }
char *global;

static void calls(const struct ops *given, long at) {
    struct ops copy = *given;
    char overflowed[16]; // expect: unsafe because indirect-call
    copy.put(overflowed, at);
}

static void stores(const struct ops *given) {
    struct ops copy = *given;
    struct ops again = copy;
    char escaped[16]; // expect: unsafe because stored-outside
    *again.out = escaped;
}

void from_older_frame(long at) {
    struct ops ops = {put, &global};
    calls(&ops, at);
    stores(&ops);
}

static void assign(struct ops *to, const struct ops *from) { *to = *from; }

void from_table(long at) {
    static const struct ops table = {put, &global};
    struct ops copy;
    char overflowed[16]; // expect: unsafe
    assign(&copy, &table);
    copy.put(overflowed, at);
}

void from_own_frame(long at) {
    struct ops ops;
    ops.put = first;
    struct ops copy = ops;
    char kept[16]; // expect: safe
    copy.put(kept, at);
}
