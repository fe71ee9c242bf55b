// Objects on the stack: virtual bases, member pointers, lambdas, temporaries, and destructors that run while unwinding.
#include <exception>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <typeinfo>
#include <vector>
#include "common.h"

struct Base { virtual ~Base() = default; virtual int get() const { return 1; } int own = 2; };
struct Left : virtual Base { int left = 3; };
struct Right : virtual Base { int get() const override { return right; } int right = 4; };
struct Both : Left, Right { char name[20] = "both"; };

struct Scope {
    int &depth;
    char trail[24] = {};
    explicit Scope(int &depth) : depth(depth) { snprintf(trail, sizeof trail, "%d", ++depth); }
    ~Scope() { depth -= atoi(trail) == depth; }
};

struct Carrier { const int *pointer; };

NOINLINE static int through(const Left &left, int (Base::*method)() const, int Base::*field) {
    return (left.*method)() + left.*field + dynamic_cast<const Right &>(left).right + (typeid(left) == typeid(Both));
}

NOINLINE static int total(std::initializer_list<std::string_view> texts) {
    int sum = 0;
    for (auto text : texts) sum += text.back();
    return sum;
}

NOINLINE static void dive(int &depth, const int *payload) {
    Scope scope(depth);
    if (depth == 9) throw Carrier{payload};
    try {
        dive(depth, payload);
    } catch (int) {
        CHECK(false);
    }
}

NOINLINE static std::tuple<int &, std::string> pair_of(int &number) { return {number, "short"}; }

int main() {
    Both both;
    CHECK(through(both, &Base::get, &Base::own) == 11);
    char letter[] = "a";
    CHECK(total({letter, std::string("b")}) == 'a' + 'b');
    int depth = 0, payload = 5;
    std::exception_ptr kept;
    try {
        dive(depth, &payload);
    } catch (...) {
        kept = std::current_exception();
    }
    try {
        std::rethrow_exception(kept);
    } catch (const Carrier &carrier) {
        CHECK(depth == 0 && *carrier.pointer == 5);
    }
    auto [number, text] = pair_of(payload);
    std::optional<std::string> moved = std::move(text);
    std::shared_ptr<int> borrowed(&number, [&](int *it) { depth = *it; });
    borrowed.reset();
    CHECK(depth == 5 && *moved == "short");
    puts("ok");
}
