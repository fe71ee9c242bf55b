// analyzer: --depth-limit 2
static void third(int *p) { *p = 1; }
static void second(int *p) { third(p); }
static void first(int *p) { second(p); }

int deep(void) {
    int within; // expect: safe
    int beyond; // expect: unsafe because depth-limit
    second(&within);
    first(&beyond);
    return within + beyond;
}
