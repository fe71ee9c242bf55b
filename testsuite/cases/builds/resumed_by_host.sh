# A coroutine of a hardened library is protected when a plain host resumes it.
cat >library.cpp <<'C'
#include <coroutine>
struct task {
    struct promise_type {
        task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
        std::suspend_always initial_suspend() { return {}; }
        std::suspend_never final_suspend() noexcept { return {}; }
        void return_void() {}
        void unhandled_exception() {}
    };
    std::coroutine_handle<> handle;
};
static task look(unsigned long *sp) {
    __asm__ volatile("mov %0, sp" : "=r"(*sp));
    co_return;
}
std::coroutine_handle<> start(unsigned long *sp) { return look(sp).handle; }
C
cat >host.cpp <<'C'
#include <coroutine>
#include <cstdio>
std::coroutine_handle<> start(unsigned long *sp);
int main() {
    unsigned long sp = 0;
    start(&sp).resume();
    puts(sp >> 56 == 12 ? "ok" : "unprotected");
}
C
$CXX -std=c++20 -fPIC -shared library.cpp -o liblook.so
clang++-19 -std=c++20 --target=aarch64-linux-gnu -fuse-ld=lld host.cpp ./liblook.so -o host
$RUN ./host
