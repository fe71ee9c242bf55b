// What LLVM's C interface lacks for joining modules and taking them apart. `src/ir/parts.rs` describes each function.
#include <llvm/Bitcode/BitcodeWriter.h>
#include <llvm/IR/Constants.h>
#include <llvm/IR/Module.h>
#include <llvm/Linker/Linker.h>
#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Transforms/Utils/ValueMapper.h>

using namespace llvm;

namespace {

using Localise = GlobalValue *(*)(void *state, GlobalValue *foreign);

struct Localiser final : ValueMaterializer {
    Localiser(Module *module, Localise localise, void *state) : module(module), localise(localise), state(state) {}

    Value *materialize(Value *value) override {
        auto *global = dyn_cast<GlobalValue>(value);
        return global && global->getParent() != module ? localise(state, global) : nullptr;
    }

    Module *module;
    Localise localise;
    void *state;
};

} // namespace

extern "C" {

MemoryBuffer *colorstack_bitcode_with_use_order(Module *module) {
    std::string bytes;
    raw_string_ostream stream(bytes);
    WriteBitcodeToFile(*module, stream, true);
    return MemoryBuffer::getMemBufferCopy(bytes).release();
}

size_t colorstack_link_all(Module *program, Module **parts, size_t count) {
    Linker linker(*program);
    size_t linked = 0;
    while (linked < count && !linker.linkInModule(std::unique_ptr<Module>(parts[linked]))) linked++;
    return linked;
}

bool colorstack_is_dso_local(GlobalValue *global) { return global->isDSOLocal(); }

void colorstack_set_dso_local(GlobalValue *global, bool is_local) {
    global->setDSOLocal(is_local || global->isImplicitDSOLocal());
}

const char *colorstack_comdat_name(Comdat *comdat, size_t *length) {
    *length = comdat->getName().size();
    return comdat->getName().data();
}

GlobalObject *colorstack_storage(GlobalValue *global) {
    GlobalObject *object = global->getAliaseeObject();
    auto *ifunc = dyn_cast_or_null<GlobalIFunc>(object);
    return ifunc ? ifunc->getResolverFunction() : object;
}

GlobalValue *colorstack_declare_like(Module *module, GlobalValue *model) {
    const GlobalObject *object = model->getAliaseeObject();
    GlobalObject *declared = nullptr;
    if (auto *type = dyn_cast<FunctionType>(model->getValueType())) {
        Function *function = Function::Create(type, GlobalValue::ExternalLinkage, model->getAddressSpace(), "", module);
        if (const auto *original = dyn_cast_or_null<Function>(object); original && original->getValueType() == type) {
            function->setAttributes(original->getAttributes());
            function->setCallingConv(original->getCallingConv());
        }
        declared = function;
    } else {
        const auto *original = dyn_cast<GlobalVariable>(model);
        auto *variable = new GlobalVariable(*module, model->getValueType(), original && original->isConstant(),
                                            GlobalValue::ExternalLinkage, nullptr, "", nullptr,
                                            model->getThreadLocalMode(), model->getAddressSpace());
        if (original) variable->setAlignment(original->getAlign());
        declared = variable;
    }
    declared->setUnnamedAddr(model->getUnnamedAddr());
    return declared;
}

void colorstack_redirect_references(GlobalValue *from, GlobalValue *to) {
    from->replaceUsesWithIf(to, [](Use &use) { return !isa<GlobalAlias, GlobalIFunc, BlockAddress>(use.getUser()); });
}

void colorstack_delete_global(GlobalValue *global, GlobalValue *replacement) {
    if (auto *function = dyn_cast<Function>(global)) function->deleteBody();
    if (replacement) global->replaceAllUsesWith(replacement);
    global->eraseFromParent();
}

void colorstack_move_global(GlobalValue *global, Module *module) {
    global->removeFromParent();
    if (auto *function = dyn_cast<Function>(global)) module->getFunctionList().push_back(function);
    else if (auto *variable = dyn_cast<GlobalVariable>(global)) module->insertGlobalVariable(variable);
    else if (auto *alias = dyn_cast<GlobalAlias>(global)) module->insertAlias(alias);
    else module->insertIFunc(cast<GlobalIFunc>(global));
}

void colorstack_localise(Module *module, Localise localise, void *state) {
    ValueToValueMapTy map;
    Localiser localiser(module, localise, state);
    ValueMapper mapper(map, RF_IgnoreMissingLocals | RF_ReuseAndMutateDistinctMDs, nullptr, &localiser);
    // The lists grow meanwhile, by declarations.
    for (Function &function : *module)
        if (!function.isDeclaration()) mapper.remapFunction(function);
    for (GlobalVariable &variable : module->globals()) {
        if (variable.hasInitializer()) variable.setInitializer(mapper.mapConstant(*variable.getInitializer()));
        mapper.remapGlobalObjectMetadata(variable);
    }
    for (GlobalAlias &alias : module->aliases()) alias.setAliasee(mapper.mapConstant(*alias.getAliasee()));
    for (NamedMDNode &list : module->named_metadata())
        for (unsigned index = 0; index < list.getNumOperands(); index++)
            list.setOperand(index, mapper.mapMDNode(*list.getOperand(index)));
}

void colorstack_delete_named_metadata(NamedMDNode *list) { list->eraseFromParent(); }

void colorstack_forget_type_names(Module *module) {
    for (StructType *type : module->getIdentifiedStructTypes()) type->setName("");
}
}
