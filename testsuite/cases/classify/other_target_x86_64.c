// cflags: --target=x86_64-linux-gnu -march=x86-64
struct holder { long *pointer; };
static void set(struct holder *it, unsigned at) { it->pointer[at & 3] = 1; }

long any_target(unsigned at) {
    long four[4];  // expect: safe
    long three[3]; // expect: unsafe because out-of-bounds
    set(&(struct holder){four}, at);
    set(&(struct holder){three}, at);
    return four[0] + three[0];
}
