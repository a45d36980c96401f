// Finds the pure integer dataflow of a function, and writes it as terms of examples/integers/rules.egg.
#pragma once

#include <vector>

#include <egglogd/messages.h>
#include <llvm/IR/Function.h>
#include <llvm/IR/ValueHandle.h>

namespace egglogd_pass {

/// Integer instructions that use each other's results. They cannot trap and have no effects, and may lie in many
/// blocks. Their other operands are constants and *leaves*, such as arguments, loads and phis.
struct Region {
  /// Each comes after those that dominate it.
  std::vector<llvm::Instruction *> Instructions;
  /// The instructions whose results are used outside.
  std::vector<llvm::Instruction *> Roots;
  /// The terms. Leaves are numbered in order of use, so that like code makes the same item, which the server remembers.
  egglogd::Item Item;
  /// For each of the item's nodes, the leaf or the instructions that it stands for. A leaf may be a root of an earlier
  /// region, and the handle follows when that is replaced.
  std::vector<llvm::SmallVector<llvm::WeakTrackingVH, 1>> Values;
};

/// Returns the regions that are worth sending. A region uses the results only of those before it.
std::vector<Region> findRegions(llvm::Function &F);

} // namespace egglogd_pass
