// Pointers that may be used after their scope. Unoptimised code has no scopes, so its slots live as long as the frame.
// levels: ssa
static void put(int **at, int *pointer) { *at = pointer; }

int scopes(int n) {
    int *late, *early;
    {
        int ended[1] = {1}; // expect: unsafe because outlives-scope
        late = ended;
    }
    {
        int live = 1; // expect: safe
        put(&early, &live);
        n += *early;
    }
    return n + *late;
}

int turns(int n) {
    int sum = 0, *earlier = &sum;
    while (n--) {
        int each = n; // expect: unsafe because outlives-scope
        sum += *earlier;
        earlier = &each;
    }
    return sum;
}

static void leak(int **out) {
    int younger = 1; // expect: unsafe because stored-outside
    *out = &younger;
}

int frames(void) {
    int *kept;
    leak(&kept);
    return *kept;
}
