// The frame is gone when a musttail callee runs.
static int fill(char *to) { return to[40] = 1; }
static int fill_first(char **to) { return **to = 1; }

int direct(char *unused) {
    char buffer[64]; // expect: unsafe because outlives-frame
    __attribute__((musttail)) return fill(buffer);
}

int held(char **unused) {
    char buffer[64]; // expect: unsafe
    char *holder[1] = {buffer};
    __attribute__((musttail)) return fill_first(holder);
}

static int forward(char *to) { __attribute__((musttail)) return fill(to); }

int older(char *other) {
    char buffer[64]; // expect: safe
    forward(buffer);
    __attribute__((musttail)) return fill(other);
}
