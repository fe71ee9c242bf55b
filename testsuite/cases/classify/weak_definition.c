// Another object may replace a weak definition, and so supply any handler.
typedef void (*handler)(char *);
static void builtin(char *to) { to[0] = 1; }
__attribute__((weak)) handler hook = builtin;
int main(void) {
    char buffer[16]; // expect: unsafe because indirect-call
    hook(buffer);
    return buffer[0];
}
