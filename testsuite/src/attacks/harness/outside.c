/* Uninstrumented code for scenarios to call. It writes only through what it is handed. */
#include "scenario.h"

void outside_nothing(void) {}
void outside_store(long *to, long value) { *to = value; }
void outside_store_number(word to, long value) { *(long *)to = value; }
void outside_store_pair(struct pair pair) { *pair.to = pair.value; }
void outside_store_order(struct order order) { *order.to = order.value; }
void outside_store_wide(unsigned __int128 address_and_value) {
    outside_store_number(address_and_value >> 64, (long)address_and_value);
}
void outside_store_at(word (*ask)(void), long value) { outside_store_number(ask(), value); }
void outside_obey(struct order (*ask)(void)) { outside_store_order(ask()); }
long *outside_same(long *p) { return p; }
void outside_jump(jmp_buf to) { longjmp(to, 1); }

void outside_store_listed(long value, ...) {
    va_list list;
    va_start(list, value);
    outside_store_number(va_arg(list, word), value);
    va_end(list);
}

long *outside_call(long *(*call)(struct holder *, long *), struct holder *h, long *p) {
    long *volatile back = call(h, p);
    return back;
}

long *outside_request(long *(*call)(struct holder *, const struct request *), struct holder *h, long *p) {
    long own = 7;
    return call(h, &(struct request){.lent = &own, .to = p});
}

long *outside_request_copy(long *(*call)(struct holder *, struct order, long *), struct holder *h, long *p) {
    long own = 7;
    return call(h, (struct order){.to = &own}, p);
}

void outside_thread(void *(*routine)(void *)) {
    pthread_t thread;
    REQUIRE(!pthread_create(&thread, NULL, routine, NULL) && !pthread_join(thread, NULL));
}
