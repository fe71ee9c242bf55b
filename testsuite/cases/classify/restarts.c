// A holder keeps an address from one turn of its scope to the next.
struct holder { char *text; long more; };
int again(void);
static void touch(struct holder *it) { if (it->text) *it->text = 1; }

void irreducible(int skip) {
    struct holder holder = {0};
    if (skip) goto test;
body:;
    {
        char stale[16]; // expect: unsafe because outlives-scope
        touch(&holder);
        holder.text = stale;
    }
test:
    if (again()) goto body;
}

void nested(void) {
    while (again()) {
        char fresh[16]; // expect: safe
        struct holder holder = {fresh};
        touch(&holder);
    }
}

void together(void) {
    while (again()) {
        struct holder holder = {0};
        char fresh[16]; // expect: safe
        holder.text = fresh;
        touch(&holder);
    }
}
