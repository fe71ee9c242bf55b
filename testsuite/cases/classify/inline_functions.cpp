// Inline functions and templates are final, unless the program can tell one object's copy from another's.
#include <array>

struct Counter {
    int count = 0;
    void add(int more) { count += more; }
};

inline void compared(int *number) { *number = 1; }
void (*published)(int *) = compared;
template <class T> void instantiated(T *number) { *number = 1; }
template void instantiated(long *);

int objects(unsigned at) {
    Counter counter;              // expect: safe
    std::array<int, 8> masked;    // expect: safe
    std::array<int, 8> unchecked; // expect: unsafe because out-of-bounds
    int captured = 0;             // expect: safe
    int by_compared;              // expect: unsafe because replaceable-callee
    long by_exported;             // expect: unsafe because replaceable-callee
    counter.add(1);
    masked[at & 7] = unchecked[at] = 2;
    [&] { captured++; }();
    compared(&by_compared);
    instantiated(&by_exported);
    return counter.count + captured + by_compared + by_exported;
}
