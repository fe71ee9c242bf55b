// libstdc++ formats a number on its own stack. A stream buffer hands that text on inside a struct.
#include <cstdio>
#include <ostream>
#include <string>
#include <string_view>
struct sink {
    virtual void write(std::string_view text) = 0;
};
struct collector : sink {
    std::string all;
    void write(std::string_view text) override {
        for (char letter : text) all += letter;
    }
};
__attribute__((noinline)) std::string_view trimmed(const char *text, std::size_t size) { return {text + 1, size - 1}; }
struct forwarder : std::streambuf {
    sink *volatile to = nullptr;
    std::streamsize xsputn(const char *text, std::streamsize size) override {
        to->write({text, static_cast<std::size_t>(size)});
        to->write(trimmed(text, size));
        return size;
    }
};
int main() {
    collector kept;
    forwarder buffer;
    buffer.to = &kept;
    std::ostream(&buffer) << 1234;
    std::puts(kept.all == "1234234" ? "ok" : "no");
}
