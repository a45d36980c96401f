// Replaces instructions without bringing in poison or undef.
//
// The rules are about integers, but a value in LLVM may also be poison, or undef, which each use sees as any integer
// that it likes. So two terms that the rules find equal can differ in three ways:
//
//  - The new one uses an instruction that a flag such as nsw makes poison. The flag is dropped.
//  - It uses a leaf that is poison. The leaf is frozen, which gives it one arbitrary value.
//  - It uses a leaf that is undef along two paths, and sees two values. The leaf is frozen.
//
// The first two do no harm where that poison would have reached the old term too, and nothing is changed then.
#pragma once

#include <llvm/ADT/DenseMap.h>
#include <llvm/ADT/SmallPtrSet.h>
#include <llvm/IR/Instruction.h>

namespace egglogd_pass {

class Refiner {
public:
  /// Inside has a region's instructions, both old and new.
  explicit Refiner(const llvm::SmallPtrSetImpl<llvm::Value *> &Inside) : Inside(Inside) {}

  /// Makes the users of Old use New, which dominates it and is the same function of the region's leaves.
  void replace(llvm::Instruction *Old, llvm::Value *New);

private:
  /// Makes all of the region see one value for a leaf.
  void freeze(llvm::Value *Leaf);
  llvm::Value *frozenOrSame(llvm::Value *V) const;

  const llvm::SmallPtrSetImpl<llvm::Value *> &Inside;
  llvm::DenseMap<llvm::Value *, llvm::Value *> FrozenLeaves;
};

} // namespace egglogd_pass
