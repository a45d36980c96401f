#include "Region.h"

#include <llvm/ADT/EquivalenceClasses.h>
#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/PatternMatch.h>

using namespace llvm;
using namespace llvm::PatternMatch;

namespace egglogd_pass {
namespace {

/// LLVM has already done what can be done for fewer instructions than this.
constexpr size_t SmallestRegion = 3;
/// Longer dataflow is cut into pieces, so that one limit on steps suits every region.
constexpr size_t LargestRegion = 48;

/// An instruction as a call of a constructor: (Name Widths… Operands… Amount).
struct Operation {
  const char *Name;
  SmallVector<unsigned, 2> Widths;
  SmallVector<Value *, 3> Operands;
  std::optional<uint64_t> Amount = std::nullopt;
};

unsigned widthOf(const Value *V) { return V->getType()->getIntegerBitWidth(); }

bool isMachineInteger(const Value *V) { return V->getType()->isIntegerTy() && widthOf(V) <= 64; }

/// Leaves out undef, poison and constant expressions, and the values after which no freeze can be put.
bool isOperand(Value *V) {
  if (auto *I = dyn_cast<Instruction>(V))
    return isMachineInteger(V) && !I->isTerminator() && I->getInsertionPointAfterDef();
  return isMachineInteger(V) && isa<Argument, ConstantInt>(V);
}

Operation comparison(const ICmpInst &I) {
  Value *X = I.getOperand(0);
  Value *Y = I.getOperand(1);
  if (ICmpInst::isGT(I.getPredicate()) || ICmpInst::isGE(I.getPredicate()))
    std::swap(X, Y);
  const bool Strict = I.isStrictPredicate();
  const char *Name = I.getPredicate() == ICmpInst::ICMP_EQ ? "Eq" : "Ne";
  if (I.isSigned())
    Name = Strict ? "Slt" : "Sle";
  else if (I.isUnsigned())
    Name = Strict ? "Ult" : "Ule";
  return {Name, {widthOf(X)}, {X, Y}};
}

/// Flags such as nsw are left out. They only make a result poison, and Refine.h sees to that.
std::optional<Operation> operationOf(Instruction &I) {
  const auto Operands = isa<CallBase>(I) ? cast<CallBase>(I).args() : I.operands();
  if (!isMachineInteger(&I) || !all_of(Operands, isOperand))
    return std::nullopt;
  const unsigned W = widthOf(&I);
  Value *X = nullptr;
  uint64_t K = 0;
  if (match(&I, m_Not(m_Value(X))))
    return Operation{"Not", {W}, {X}};
  if (match(&I, m_Neg(m_Value(X))))
    return Operation{"Neg", {W}, {X}};
  if (match(&I, m_FShl(m_Value(X), m_Deferred(X), m_ConstantInt(K))))
    return Operation{"Rotl", {W}, {X}, K % W};
  if (match(&I, m_FShr(m_Value(X), m_Deferred(X), m_ConstantInt(K))))
    return Operation{"Rotl", {W}, {X}, (W - K % W) % W};

  const auto Plain = [&](const char *Name) { return Operation{Name, {W}, SmallVector<Value *, 3>(Operands)}; };
  const auto Cast = [&](const char *Name) { return Operation{Name, {W, widthOf(I.getOperand(0))}, {I.getOperand(0)}}; };
  const auto Shift = [&](const char *Name) -> std::optional<Operation> {
    if (!match(I.getOperand(1), m_ConstantInt(K)) || K >= W)
      return std::nullopt;
    return Operation{Name, {W}, {I.getOperand(0)}, K};
  };
  switch (I.getOpcode()) {
    // clang-format off
  case Instruction::Add: return Plain("Add");
  case Instruction::Sub: return Plain("Sub");
  case Instruction::Mul: return Plain("Mul");
  case Instruction::And: return Plain("And");
  case Instruction::Or: return Plain("Or");
  case Instruction::Xor: return Plain("Xor");
  case Instruction::Select: return Plain("Select");
  case Instruction::Shl: return Shift("Shl");
  case Instruction::LShr: return Shift("LShr");
  case Instruction::AShr: return Shift("AShr");
  case Instruction::ZExt: return Cast("ZExt");
  case Instruction::SExt: return Cast("SExt");
  case Instruction::Trunc: return Cast("Trunc");
  case Instruction::ICmp: return comparison(cast<ICmpInst>(I));
  default: return std::nullopt;
    // clang-format on
  }
}

using Operations = MapVector<Instruction *, Operation>;

Region makeRegion(ArrayRef<Instruction *> Instructions, const Operations &All) {
  Region R;
  R.Instructions = Instructions;
  egglogd::Builder Terms;
  DenseMap<Value *, egglogd::Id> Places;
  const auto Remember = [&](Value *V, egglogd::Id Place) {
    R.Values.resize(Terms.nodes().size());
    R.Values[Place].emplace_back(V);
    return Places[V] = Place;
  };
  const auto Number = [&](uint64_t N) { return Terms.i64(static_cast<int64_t>(N)); };
  unsigned Leaves = 0;
  const auto PlaceOf = [&](Value *V) {
    if (auto *C = dyn_cast<ConstantInt>(V))
      return Terms.call("Const", {Number(widthOf(V)), Number(C->getZExtValue())});
    if (const auto Known = Places.find(V); Known != Places.end())
      return Known->second;
    return Remember(V, Terms.call("Arg", {Number(widthOf(V)), Terms.string(std::to_string(Leaves++))}));
  };

  const SmallPtrSet<User *, 32> Inside(Instructions.begin(), Instructions.end());
  for (Instruction *I : Instructions) {
    const Operation &Op = All.find(I)->second;
    std::vector<egglogd::Id> Args;
    transform(Op.Widths, std::back_inserter(Args), Number);
    transform(Op.Operands, std::back_inserter(Args), PlaceOf);
    if (Op.Amount)
      Args.push_back(Number(*Op.Amount));
    const egglogd::Id Place = Remember(I, Terms.call(Op.Name, std::move(Args)));
    if (!all_of(I->users(), [&](User *U) { return Inside.contains(U); })) {
      R.Roots.push_back(I);
      R.Item.roots.push_back(Place);
    }
  }
  R.Item.nodes = Terms.nodes();
  return R;
}

} // namespace

std::vector<Region> findRegions(Function &F) {
  Operations All;
  EquivalenceClasses<Instruction *> Connected;
  for (BasicBlock *Block : ReversePostOrderTraversal<Function *>(&F)) {
    for (Instruction &I : *Block) {
      const std::optional<Operation> Op = operationOf(I);
      if (!Op)
        continue;
      All.insert({&I, *Op});
      Connected.insert(&I);
      for (Value *Operand : Op->Operands)
        if (auto *Earlier = dyn_cast<Instruction>(Operand); All.contains(Earlier))
          Connected.unionSets(Earlier, &I);
    }
  }

  MapVector<Instruction *, std::vector<Instruction *>> Components;
  for (Instruction *I : make_first_range(All))
    Components[Connected.getLeaderValue(I)].push_back(I);

  std::vector<Region> Regions;
  for (ArrayRef<Instruction *> Rest : make_second_range(Components)) {
    while (Rest.size() >= SmallestRegion) {
      const ArrayRef<Instruction *> Piece = Rest.take_front(LargestRegion);
      Rest = Rest.drop_front(Piece.size());
      if (Region R = makeRegion(Piece, All); !R.Roots.empty())
        Regions.push_back(std::move(R));
    }
  }
  return Regions;
}

} // namespace egglogd_pass
