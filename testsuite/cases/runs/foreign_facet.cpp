// A facet hands libstdc++'s iterator to its base class, and goes on with the one that comes back.
#include <complex>
#include <cstdio>
#include <locale>
#include <sstream>
struct brackets : std::num_put<char> {
    iter_type do_put(iter_type out, std::ios_base &format, char fill, double number) const override {
        out = std::num_put<char>::do_put(out, format, fill, number);
        *out++ = '!';
        return out;
    }
};
int main() {
    std::ostringstream text;
    text.imbue(std::locale(text.getloc(), new brackets));
    text << std::complex<double>(1, 2);
    std::puts(text.str() == "(1!,2!)" ? "ok" : "no");
}
