// A pass that has an egglogd server simplify a module's integer code, after LLVM's own optimizations.

#include <mutex>

#include <llvm/IR/Module.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Passes/PassPlugin.h>
#include <llvm/Support/WithColor.h>
#include <llvm/Transforms/Utils/Local.h>

#include "Region.h"
#include "Rewrite.h"
#include "Server.h"

using namespace llvm;

namespace egglogd_pass {
namespace {

/// It is not a diagnostic of the compiler's, which -Werror would turn into a failed build.
void warnOnce(const egglogd::Error &E) {
  static std::once_flag Warned;
  std::call_once(Warned,
                 [&] { WithColor::warning(errs(), "egglogd") << "the code is left as it is: " << E.message << '\n'; });
}

struct EgglogdPass : PassInfoMixin<EgglogdPass> {
  static PreservedAnalyses run(Module &M, ModuleAnalysisManager &ModuleAnalyses) {
    std::vector<Region> Regions;
    std::vector<egglogd::Item> Items;
    for (Function &F : M) {
      if (F.isDeclaration() || F.hasOptNone())
        continue;
      for (Region &R : findRegions(F)) {
        Items.push_back(std::move(R.Item));
        Regions.push_back(std::move(R));
      }
    }
    if (Items.empty())
      return PreservedAnalyses::all();

    const auto Answers = optimize(Items);
    if (!Answers) {
      warnOnce(Answers.error());
      return PreservedAnalyses::all();
    }

    // No block changes, so the analyses that rewriting uses stay valid throughout.
    auto &Analyses = ModuleAnalyses.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
    SmallVector<WeakTrackingVH> MaybeDead;
    for (const auto &[R, Answer] : zip_equal(Regions, *Answers))
      if (rewrite(R, Answer, Analyses))
        MaybeDead.append(R.Instructions.begin(), R.Instructions.end());
    if (MaybeDead.empty())
      return PreservedAnalyses::all();
    RecursivelyDeleteTriviallyDeadInstructionsPermissive(MaybeDead);
    return PreservedAnalyses::none();
  }
};

void registerPass(PassBuilder &Builder) {
  Builder.registerOptimizerLastEPCallback([](ModulePassManager &Passes, OptimizationLevel Level) {
    if (Level != OptimizationLevel::O0)
      Passes.addPass(EgglogdPass());
  });
  Builder.registerPipelineParsingCallback(
      [](StringRef Name, ModulePassManager &Passes, ArrayRef<PassBuilder::PipelineElement>) {
        if (Name == "egglogd")
          Passes.addPass(EgglogdPass());
        return Name == "egglogd";
      });
}

} // namespace
} // namespace egglogd_pass

extern "C" LLVM_ATTRIBUTE_VISIBILITY_DEFAULT PassPluginLibraryInfo llvmGetPassPluginInfo() {
  return {LLVM_PLUGIN_API_VERSION, "egglogd", "1", egglogd_pass::registerPass};
}
