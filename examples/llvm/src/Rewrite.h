// Turns the server's answer back into instructions.
#pragma once

#include <llvm/IR/PassManager.h>

#include "Region.h"

namespace egglogd_pass {

/// Puts in those parts of an answer that make a region cheaper on the target, and reports whether there were any.
/// The instructions that it replaces stay, unused, because the function's other regions may refer to them.
bool rewrite(const Region &R, const egglogd::OptimizeResponse &Answer, llvm::FunctionAnalysisManager &Analyses);

} // namespace egglogd_pass
