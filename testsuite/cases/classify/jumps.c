// Functions that return twice, known without their attribute, and what a jump back to one can bring.
// cflags: -fno-builtin
// levels: ssa
int savectx(void *), __sigsetjmp(void *, int), _setjmp(void *), once(void *);
void leave(void *);

void by_name(void *context, unsigned at) {
    char buffer[16]; // expect: unsafe because out-of-bounds
    if (at < 16 && savectx(context)) buffer[at] = 1;
}

void ordinary(void *context, unsigned at) {
    char buffer[16]; // expect: safe
    if (at < 16 && once(context)) buffer[at] = 1;
}

int (*save)(void *) = _setjmp;

void by_pointer(void *context, unsigned at) {
    char buffer[16]; // expect: unsafe because out-of-bounds
    if (at < 16 && save(context)) buffer[at] = 1;
}

void scopes(void *context) {
    char outer[16]; // expect: safe
    {
        char reentered[16]; // expect: unsafe because outlives-scope
        if (__sigsetjmp(context, 0)) reentered[3] = outer[3];
    }
    {
        char later[16]; // expect: safe
        later[3] = 1;
    }
    leave(context);
}

// `moved` may take the place of `start`, which nothing needs until the jump.
static char *advance(void *context, char *start, char *fixed) {
    if (_setjmp(context)) {
        *start = *fixed;
        return 0;
    }
    char *moved = start;
    while (once(context)) moved++;
    return moved;
}

int shared_register(void *context) {
    char start[16]; // expect: unsafe because out-of-bounds
    char fixed[16]; // expect: safe
    return !advance(context, start, fixed);
}
