#include "Refine.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/Instructions.h>

using namespace llvm;

namespace egglogd_pass {
namespace {

/// The values that a term is made of, with the number of paths that lead to each, counted up to two.
using Paths = MapVector<Value *, unsigned>;

template <class Filter>
void countPaths(Value *V, const SmallPtrSetImpl<Value *> &Inside, const Filter &Follows, Paths &Counts) {
  if (isa<Constant>(V) || Counts[V] == 2)
    return;
  ++Counts[V];
  if (Inside.contains(V))
    for (const Use &Operand : cast<Instruction>(V)->operands())
      if (Follows(Operand))
        countPaths(Operand.get(), Inside, Follows, Counts);
}

} // namespace

void Refiner::freeze(Value *Leaf) {
  auto *Frozen = new FreezeInst(Leaf, Leaf->getName() + ".frozen");
  if (auto *I = dyn_cast<Instruction>(Leaf)) {
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): only an instruction that has such a point becomes a leaf.
    Frozen->insertBefore(*I->getParent(), *I->getInsertionPointAfterDef());
    Frozen->setDebugLoc(I->getDebugLoc());
  } else {
    BasicBlock &Entry = cast<Argument>(Leaf)->getParent()->getEntryBlock();
    Frozen->insertInto(&Entry, Entry.getFirstInsertionPt());
  }
  Leaf->replaceUsesWithIf(Frozen, [&](const Use &U) { return Inside.contains(U.getUser()); });
  FrozenLeaves[Leaf] = Frozen;
}

Value *Refiner::frozenOrSame(Value *V) const {
  Value *Frozen = FrozenLeaves.lookup(V);
  return Frozen ? Frozen : V;
}

void Refiner::replace(Instruction *Old, Value *New) {
  // Only the arms of a select keep poison from spreading.
  const auto Spreads = [](const Use &U) { return !isa<SelectInst>(U.getUser()) || U.getOperandNo() == 0; };
  Paths PoisonsOld;
  countPaths(Old, Inside, Spreads, PoisonsOld);
  Paths Parts;
  countPaths(frozenOrSame(New), Inside, [](const Use &) { return true; }, Parts);

  for (const auto &[Part, Count] : Parts) {
    const bool Harmless = PoisonsOld.contains(Part);
    if (Inside.contains(Part)) {
      if (!Harmless)
        cast<Instruction>(Part)->dropPoisonGeneratingAnnotations();
    } else if ((!Harmless && !isGuaranteedNotToBePoison(Part)) || (Count > 1 && !isGuaranteedNotToBeUndef(Part))) {
      freeze(Part);
    }
  }
  Old->replaceAllUsesWith(frozenOrSame(New));
}

} // namespace egglogd_pass
