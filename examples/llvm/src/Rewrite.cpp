#include "Rewrite.h"

#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/StringSwitch.h>
#include <llvm/Analysis/BlockFrequencyInfo.h>
#include <llvm/Analysis/OptimizationRemarkEmitter.h>
#include <llvm/Analysis/TargetTransformInfo.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/IRBuilder.h>
#include <llvm/IR/NoFolder.h>

#include "Refine.h"

using namespace llvm;
using egglogd::Id;

namespace egglogd_pass {
namespace {

/// Emits the call of a constructor, given its integer arguments and its other ones. It makes at most one instruction,
/// which has no flags. It returns null for a constructor that it does not know.
Value *emit(IRBuilder<NoFolder> &B, StringRef Name, ArrayRef<uint64_t> Numbers, SmallVector<Value *, 3> Operands) {
  IntegerType *Ty = B.getIntNTy(Numbers.front());
  ConstantInt *Last = ConstantInt::get(Ty, Numbers.back());
  if (Name == "Const")
    return Last;
  if (Name == "Not")
    return B.CreateNot(Operands[0]);
  if (Name == "Neg")
    return B.CreateNeg(Operands[0]);
  if (Name == "Select")
    return B.CreateSelect(Operands[0], Operands[1], Operands[2]);
  if (Name == "Rotl")
    return B.CreateIntrinsic(Intrinsic::fshl, {Ty}, {Operands[0], Operands[0], Last});
  if (Name == "ZExt" || Name == "SExt" || Name == "Trunc")
    return B.CreateIntCast(Operands[0], Ty, Name == "SExt");

  const auto Predicate = StringSwitch<CmpInst::Predicate>(Name)
                             .Case("Eq", CmpInst::ICMP_EQ)
                             .Case("Ne", CmpInst::ICMP_NE)
                             .Case("Ult", CmpInst::ICMP_ULT)
                             .Case("Ule", CmpInst::ICMP_ULE)
                             .Case("Slt", CmpInst::ICMP_SLT)
                             .Case("Sle", CmpInst::ICMP_SLE)
                             .Default(CmpInst::BAD_ICMP_PREDICATE);
  const auto Opcode = StringSwitch<Instruction::BinaryOps>(Name)
                          .Case("Add", Instruction::Add)
                          .Case("Sub", Instruction::Sub)
                          .Case("Mul", Instruction::Mul)
                          .Case("And", Instruction::And)
                          .Case("Or", Instruction::Or)
                          .Case("Xor", Instruction::Xor)
                          .Case("Shl", Instruction::Shl)
                          .Case("LShr", Instruction::LShr)
                          .Case("AShr", Instruction::AShr)
                          .Default(Instruction::BinaryOpsEnd);
  if (Instruction::isShift(Opcode))
    Operands.push_back(Last);
  // The code generator expects a constant on the right.
  if (Predicate != CmpInst::BAD_ICMP_PREDICATE)
    return isa<Constant>(Operands[0]) ? B.CreateICmp(CmpInst::getSwappedPredicate(Predicate), Operands[1], Operands[0])
                                      : B.CreateICmp(Predicate, Operands[0], Operands[1]);
  if (Opcode == Instruction::BinaryOpsEnd)
    return nullptr;
  if (Instruction::isCommutative(Opcode) && isa<Constant>(Operands[0]))
    std::swap(Operands[0], Operands[1]);
  return B.CreateBinOp(Opcode, Operands[0], Operands[1]);
}

/// What the target charges for some instructions: once each, and as often as their blocks are expected to run.
struct Cost {
  InstructionCost Size = 0;
  double Time = 0;

  [[nodiscard]] bool isBelow(const Cost &Other) const { return Size < Other.Size && Time <= Other.Time; }
};

/// Gives each instruction of a region a candidate to replace it, built just before it, and then keeps those that pay.
class Rewriter {
public:
  Rewriter(const Region &R, const egglogd::OptimizeResponse &Answer, FunctionAnalysisManager &Analyses)
      : R(R), Answer(Answer), F(*R.Instructions.front()->getFunction()), Analyses(Analyses),
        Dominators(Analyses.getResult<DominatorTreeAnalysis>(F)), Inside(R.Instructions.begin(), R.Instructions.end()),
        Equals(Answer.nodes.size()) {}

  bool run() {
    const Cost Before = cost();
    propose();
    const Cost After = withdrawNeedless();
    if (!After.isBelow(Before))
      Candidates.clear();
    if (!Candidates.empty()) {
      Analyses.getResult<OptimizationRemarkEmitterAnalysis>(F).emit([&] {
        return OptimizationRemark("egglogd", "Rewritten", Candidates.back().first)
               << "integer code of cost " << ore::NV("Before", Before.Size) << " now costs "
               << ore::NV("After", After.Size);
      });
    }
    Refiner Refine(Inside);
    for (const auto &[Old, New] : Candidates)
      Refine.replace(Old, New);
    for (Instruction *I : reverse(Built))
      if (I->use_empty())
        I->eraseFromParent();
    return !Candidates.empty();
  }

private:
  void propose() {
    DenseMap<Value *, Id> Nodes;
    for (Id Node = 0; Node < Answer.nodes.size(); ++Node) {
      for (const Id Origin : Answer.origins[Node]) {
        for (Value *V : R.Values[Origin]) {
          Equals[Node].push_back(V);
          Nodes[V] = Node;
        }
      }
    }
    for (Instruction *I : R.Instructions)
      if (const auto Node = Nodes.find(I); Node != Nodes.end())
        if (Value *New = build(Node->second, I))
          Candidates[I] = New;
  }

  /// Returns a value of an answer's node that dominates Place, or null if it needs a leaf that does not.
  Value *build(Id Node, Instruction *Place) {
    const auto *Call = std::get_if<egglogd::Call>(&Answer.nodes[Node]);
    if (!Call)
      return nullptr;
    if (Call->name != "Const")
      for (Value *V : Equals[Node])
        if (Dominators.dominates(V, Place))
          return V;

    SmallVector<uint64_t, 2> Numbers;
    SmallVector<Value *, 3> Operands;
    for (const Id Arg : Call->args) {
      if (const auto *Number = std::get_if<int64_t>(&Answer.nodes[Arg]))
        Numbers.push_back(*Number);
      else if (Value *Operand = build(Arg, Place))
        Operands.push_back(Operand);
      else
        return nullptr;
    }
    IRBuilder<NoFolder> B(Place);
    Value *New = emit(B, Call->name, Numbers, Operands);
    if (auto *I = dyn_cast_or_null<Instruction>(New)) {
      I->setDebugLoc(originOf(Node, Place)->getDebugLoc());
      Built.push_back(I);
      Inside.insert(I);
      Equals[Node].push_back(I);
    }
    return New;
  }

  /// Returns the instruction whose place in the source a node takes. One from another block would make a debugger
  /// show a line that is not being run.
  Instruction *originOf(Id Node, Instruction *Place) const {
    if (!is_contained(Equals[Node], Place))
      for (Value *V : Equals[Node])
        if (auto *I = dyn_cast<Instruction>(V); I && I->getParent() == Place->getParent())
          return I;
    return Place;
  }

  /// Withdraws each candidate without which the region is no dearer, so that its instruction keeps its flags.
  Cost withdrawNeedless() {
    Cost Best = cost();
    for (auto &[Old, New] : reverse(Candidates)) {
      Value *Candidate = std::exchange(New, nullptr);
      if (const Cost Without = cost(); Best.isBelow(Without))
        New = Candidate;
      else
        Best = Without;
    }
    Candidates.remove_if([](const auto &Pair) { return !Pair.second; });
    return Best;
  }

  /// Returns the cost of what the roots would need if the candidates were put in.
  Cost cost() {
    const auto &Target = Analyses.getResult<TargetIRAnalysis>(F);
    const auto &Frequencies = Analyses.getResult<BlockFrequencyAnalysis>(F);
    Cost Total;
    SmallPtrSet<Value *, 32> Seen;
    for (SmallVector<Value *> Needed(R.Roots.begin(), R.Roots.end()); !Needed.empty();) {
      Value *V = Needed.pop_back_val();
      if (!Inside.contains(V) || !Seen.insert(V).second)
        continue;
      auto *I = cast<Instruction>(V);
      if (Value *New = Candidates.lookup(I)) {
        Needed.push_back(New);
        continue;
      }
      const InstructionCost Own = Target.getInstructionCost(I, TargetTransformInfo::TCK_SizeAndLatency);
      Total.Size += Own;
      Total.Time += static_cast<double>(Own.getValue().value_or(0)) *
                    static_cast<double>(Frequencies.getBlockFreq(I->getParent()).getFrequency());
      append_range(Needed, I->operand_values());
    }
    return Total;
  }

  const Region &R;
  const egglogd::OptimizeResponse &Answer;
  Function &F;
  FunctionAnalysisManager &Analyses;
  const DominatorTree &Dominators;
  /// The region's instructions and those that have been built.
  SmallPtrSet<Value *, 32> Inside;
  std::vector<Instruction *> Built;
  /// For each of the answer's nodes, the values that equal it, with the original ones first.
  std::vector<SmallVector<Value *, 2>> Equals;
  /// In the order of the region. A candidate may be an instruction that is replaced first, and the handle follows.
  MapVector<Instruction *, WeakTrackingVH> Candidates;
};

} // namespace

bool rewrite(const Region &R, const egglogd::OptimizeResponse &Answer, FunctionAnalysisManager &Analyses) {
  return Answer.sharing.cost < Answer.sharing.input_cost && Rewriter(R, Answer, Analyses).run();
}

} // namespace egglogd_pass
