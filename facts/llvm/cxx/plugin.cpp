// A plugin for clang, which leaves in each object the record that `src/record.rs` reads.
//
// clang's own ways to embed bitcode parse top-level assembly without the file's flags, and so reject valid files.
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/Bitcode/BitcodeWriter.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/Demangle/Demangle.h>
#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Module.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Support/EndianStream.h>
#include <llvm/Support/FileSystem.h>
#include <llvm/Support/Path.h>
#include <llvm/Support/Regex.h>
#include <llvm/Transforms/IPO/GlobalDCE.h>
#include <llvm/Transforms/Utils/ModuleUtils.h>
#if LLVM_VERSION_MAJOR >= 22
#include <llvm/Plugins/PassPlugin.h>
#else
#include <llvm/Passes/PassPlugin.h>
#endif
#include <map>
#include <set>

using namespace llvm;

namespace {

std::optional<std::string> read_file(const Twine &path) {
    auto file = MemoryBuffer::getFile(path);
    return file ? std::optional((*file)->getBuffer().str()) : std::nullopt;
}

std::string all_assembly(const Module &module) {
    std::string text = module.getModuleInlineAsm();
    for (const Function &function : module)
        for (const Instruction &instruction : instructions(function))
            if (const auto *call = dyn_cast<CallBase>(&instruction); call && call->isInlineAsm())
                text += "\n" + std::string(cast<InlineAsm>(call->getCalledOperand())->getAsmString());
    return text;
}

// In a macro, a file's name may hold a parameter, for which any word or string of the assembly may stand.
std::set<std::string> possible_names(StringRef written, StringRef text) {
    SmallVector<StringRef> found, words;
    if (!Regex(R"((.*)\\[a-zA-Z_][a-zA-Z0-9_]*(\\\(\))?(.*))").match(written, &found)) return {written.str()};
    SplitString(text, words, " \t\n,;=\"");
    text.split(words, '"');
    std::set<std::string> names;
    for (StringRef word : words) names.insert((found[1] + word + found[3]).str());
    return names;
}

// What `.incbin` and `.include` read, by the names that they use. The files may be gone when the program is linked.
std::map<std::string, std::string> included_files(std::string text, ArrayRef<StringRef> folders) {
    const Regex directive("\\.(incbin|include)[ \t]*\"([^\"]*)\"", Regex::IgnoreCase);
    std::map<std::string, std::string> files;
    for (size_t known = 0; known < text.size();) {
        const std::string whole = text;
        known = whole.size();
        SmallVector<StringRef> found;
        for (StringRef rest = whole; directive.match(rest, &found); rest = rest.substr(found[0].end() - rest.begin())) {
            for (const std::string &name : possible_names(found[2], whole)) {
                std::string path = name;
                for (const auto *folder = folders.begin(); folder != folders.end() && !sys::fs::exists(path); folder++)
                    path = (*folder + "/" + name).str();
                if (files.count(name) || !sys::fs::is_regular_file(path)) continue;
                if (auto content = read_file(path)) files[name] = *content;
                if (found[1].equals_insensitive("include")) text += "\n" + files[name];
            }
        }
    }
    return files;
}

struct AddRecord : PassInfoMixin<AddRecord> {
    static bool isRequired() { return true; }

    PreservedAnalyses run(Module &module, ModuleAnalysisManager &) {
        const char *path = getenv("COLORSTACK_RECORD_REQUEST");
        const auto request = path ? read_file(path) : std::nullopt;
        if (!request) {
            module.getContext().emitError("colorstack's plugin was not started by colorstack-cc");
            return PreservedAnalyses::all();
        }
        // The flags, and then the assembler's search path.
        SmallVector<StringRef> lines;
        StringRef(*request).split(lines, '\0');
        const auto files = included_files(all_assembly(module), ArrayRef(lines).drop_front());

        // An object names its source without the folder, so that it is the same wherever it is built.
        module.setSourceFileName(sys::path::filename(module.getSourceFileName()).str());
        SmallVector<char, 0> bitcode;
        BitcodeWriter writer(bitcode);
        writer.writeModule(module);
        writer.writeStrtab();

        std::string record = "colorstack 1";
        raw_string_ostream stream(record);
        const auto add_number = [&](uint64_t number) { support::endian::write(stream, number, endianness::little); };
        const auto add_field = [&](StringRef bytes) { add_number(bytes.size()), stream << bytes; };
        add_field(lines[0]);
        add_field(StringRef(bitcode.data(), bitcode.size()));
        add_number(files.size());
        for (const auto &[name, content] : files) add_field(name), add_field(content);
        embedBufferInModule(module, MemoryBufferRef(record, ""), ".colorstack");
        return PreservedAnalyses::none();
    }
};

// Without debug info, nothing would show the analyzer where a function that may read stacks has been inlined.
struct KeepReadersApart : PassInfoMixin<KeepReadersApart> {
    static void keep(Value *value) {
        auto *function = dyn_cast<Function>(value);
        if (function && !function->hasFnAttribute(Attribute::AlwaysInline)) function->addFnAttr(Attribute::NoInline);
    }

    PreservedAnalyses run(Module &module, ModuleAnalysisManager &) {
        if (const auto *list = module.getNamedGlobal("llvm.global.annotations"); list && list->hasInitializer())
            for (const Value *value : list->getInitializer()->operand_values()) {
                const auto *entry = cast<User>(value);
                StringRef text;
                if (entry->getNumOperands() > 1 && getConstantStringInfo(entry->getOperand(1), text) &&
                    text == "colorstack.reads-stack")
                    keep(entry->getOperand(0));
            }
        // The driver has put each of its options in quotes. To keep too many C++ functions apart does no harm.
        SmallVector<StringRef> words;
        StringRef(getenv("COLORSTACK_FLAGS")).split(words, '"');
        for (StringRef name : words)
            if (name.consume_front("--colorstack-reads-stack="))
                for (Function &function : module)
                    if (const StringRef symbol = function.getName();
                        symbol == name || (symbol.starts_with("_Z") && StringRef(demangle(symbol)).contains(name)))
                        keep(&function);
        return PreservedAnalyses::none();
    }
};

void add_passes(PassBuilder &builder) {
    builder.registerPipelineStartEPCallback(
        [](ModulePassManager &passes, OptimizationLevel) { passes.addPass(KeepReadersApart()); });
    // Registered this late, it follows the passes that clang itself puts last, such as the sanitizers'.
    builder.registerPipelineStartEPCallback([&builder](ModulePassManager &, OptimizationLevel) {
        builder.registerOptimizerLastEPCallback([](ModulePassManager &passes, OptimizationLevel level, auto...) {
            // The pipeline ends with this, and the record must define the same symbols as the object.
            if (level != OptimizationLevel::O0) passes.addPass(GlobalDCEPass());
            passes.addPass(AddRecord());
        });
    });
}

} // namespace

extern "C" __attribute__((visibility("default"))) PassPluginLibraryInfo llvmGetPassPluginInfo() {
    return {LLVM_PLUGIN_API_VERSION, "colorstack", "1", add_passes};
}
