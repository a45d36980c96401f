package value

import (
	"math"
	"math/big"
	"slices"
	"strconv"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// SmallWords is the size up to which no operation on big numbers needs a checkpoint.
const SmallWords = 512

// ArithmeticSteps is about what multiplying or dividing numbers of more than SmallWords takes. It
// triples when their size doubles, as the time of Karatsuba's method does.
func ArithmeticSteps(words int) int64 {
	steps := int64(SmallWords * SmallWords / 8)
	for ; words > SmallWords; words /= 2 {
		steps *= 3
	}
	return steps
}

// MaxIntBits bounds a BigInt, and with it the time and memory of any one operation.
const MaxIntBits = 1 << 22

// MaxRatioBits bounds each part of a fraction. It is lower than MaxIntBits because
// reducing a fraction takes quadratic time.
const MaxRatioBits = 1 << 20

// Store holds the interned values of one engine.
type Store struct {
	budget     *budget.Budget
	ints       pool[uint64]
	floats     pool[uint64]
	strings    pool[byte]
	bigs       pool[big.Word] // the magnitude, then a word for the sign
	ratios     pool[Value]    // the cells of numerator and denominator
	containers pool[Value]    // the sort's ID, then the content

	// Sorts lists the engine's sorts by ID.
	Sorts []*Sort
	// Targets lists what function values call.
	Targets []*Target

	pins []pin
	// spare is the room of an earlier draft, which is not charged. Rest lets go of it.
	spare []Value
	// Sweeps counts the times that cells have been renumbered.
	Sweeps uint64
	// Zeros is for the present request, which resets it.
	Zeros Zeros
	// loose says that integers are not being interned; see ints.go.
	loose bool
}

// Zeros says whether FromFloat has taken a zero for the one of the other sign.
type Zeros uint8

// The states of Zeros, in the order in which they follow each other.
const (
	ZerosApart Zeros = iota
	ZerosMixed
	ZerosReported
)

// NewStore returns a store that knows the built-in sorts.
func NewStore(b *budget.Budget) *Store { return &Store{budget: b, Sorts: Builtin()} }

// Rest lets go of working room.
func (s *Store) Rest() { s.spare = nil }

// FromFloat returns the cell of f. All NaNs are one value, and so are the two
// zeros, which keep the sign of whichever came first, as in egglog 3.0.
func (s *Store) FromFloat(f float64) Value {
	if f == 0 {
		if id, _, ok := s.floats.find([]uint64{math.Float64bits(-f)}); ok {
			s.Zeros = max(s.Zeros, ZerosMixed)
			return Value(id)
		}
	} else if math.IsNaN(f) {
		f = math.NaN()
	}
	return Value(s.floats.intern(s.budget, []uint64{math.Float64bits(f)}))
}

// Float returns the f64 in a cell.
func (s *Store) Float(v Value) float64 { return math.Float64frombits(s.floats.data[v]) }

// FromString returns the cell of text.
func (s *Store) FromString(text string) Value {
	return s.FromBytes(unsafe.Slice(unsafe.StringData(text), len(text)))
}

// FromBytes returns the cell of the string with these bytes.
func (s *Store) FromBytes(text []byte) Value { return Value(s.strings.intern(s.budget, text)) }

// HashString returns what FromHashedString needs to know of a text. It may be called on any goroutine.
func HashString(text string) uint32 { return hashOf(unsafe.Slice(unsafe.StringData(text), len(text))) }

// FromHashedString is FromString for a text whose hash is known.
func (s *Store) FromHashedString(text string, hash uint32) Value {
	return Value(s.strings.internHashed(s.budget, unsafe.Slice(unsafe.StringData(text), len(text)), hash))
}

// ExpectStrings brings into the cache what finding the strings with some hashes will read. It overwrites the hashes.
func (s *Store) ExpectStrings(hashes []uint32) { s.strings.expect(hashes) }

// Bytes returns the string in a cell. It is valid until the next rollback or sweep, and must not be changed.
func (s *Store) Bytes(v Value) []byte { return s.strings.get(uint32(v)) }

// Strings returns the number of strings, whose cells count from 0.
func (s *Store) Strings() int { return len(s.strings.entries) }

// FromBig returns the cell of z.
func (s *Store) FromBig(z *big.Int) Value {
	var small [4]big.Word
	words := append(append(small[:0], z.Bits()...), big.Word(FromBool(z.Sign() < 0)))
	return Value(s.bigs.intern(s.budget, words))
}

// FromSmallBig returns the cell of a BigInt that fits in an i64.
func (s *Store) FromSmallBig(i int64) Value {
	words := [2]big.Word{big.Word(max(i, -i)), big.Word(FromBool(i < 0))}
	return Value(s.bigs.intern(s.budget, words[FromBool(i == 0):]))
}

// SmallBig returns the BigInt in a cell, if it has at most 31 bits.
func (s *Store) SmallBig(v Value) (i int64, ok bool) {
	words := s.bigs.get(uint32(v))
	if len(words) != 2 {
		return 0, len(words) == 1
	}
	return int64(words[0]) * (1 - 2*int64(words[1])), words[0] < 1<<31
}

// Big returns the BigInt in a cell. It must not be changed: a small one shares
// the store's memory. A large one is a copy, since offloaded work may outlive a rollback.
func (s *Store) Big(v Value) *big.Int {
	words := s.bigs.get(uint32(v))
	if len(words) > SmallWords {
		words = slices.Clone(words)
	}
	n := len(words) - 1
	z := new(big.Int).SetBits(words[:n:n])
	if words[n] != 0 {
		z.Neg(z)
	}
	return z
}

// Digits returns the BigInt in a cell in decimal.
func (s *Store) Digits(v Value) string {
	z := s.Big(v)
	if len(z.Bits()) < SmallWords {
		s.budget.Count(8 * len(z.Bits()))
		return z.String()
	}
	s.budget.Deduct(ArithmeticSteps(len(z.Bits())))
	return budget.Offload(s.budget, z.String)
}

// FromRatio returns the cell of a fraction in lowest terms with a positive
// denominator, given the BigInt cells of its parts.
func (s *Store) FromRatio(numerator, denominator Value) Value {
	return Value(s.ratios.intern(s.budget, []Value{numerator, denominator}))
}

// Ratio returns the BigInt cells of a fraction's parts.
func (s *Store) Ratio(v Value) (numerator, denominator Value) {
	return s.ratios.data[2*v], s.ratios.data[2*v+1]
}

// Words is about how many machine words a value takes, not counting the values inside a container.
func (s *Store) Words(sort *Sort, v Value) int {
	switch sort.Kind {
	case KindString, KindForeign:
		return 1 + len(s.Bytes(v))/8
	case KindBigInt:
		return len(s.bigs.get(uint32(v)))
	case KindBigRat, KindRational:
		n, d := s.Ratio(v)
		return s.Words(BigInt, n) + s.Words(BigInt, d)
	default:
		if sort.IsContainer() {
			return 1 + len(s.Content(v))/2
		}
		return 1
	}
}

// Describe prints a small value for a message, and names the sort of any other.
func (s *Store) Describe(sort *Sort, v Value) string {
	const smallBits = 512
	switch sort.Kind {
	case KindUnit:
		return "()"
	case KindBool:
		return strconv.FormatBool(v != 0)
	case KindI64:
		return strconv.FormatInt(s.Int(v), 10)
	case KindF64:
		return string(syntax.AppendFloat(nil, s.Float(v)))
	case KindString:
		text := s.Bytes(v)
		return string(syntax.AppendQuoted(nil, fault.Clip(string(text[:min(len(text), 1024)]))))
	case KindForeign:
		return "(" + sort.Name + " " + s.Describe(String, v) + ")"
	case KindBigInt:
		if z := s.Big(v); z.BitLen() <= smallBits {
			return z.String()
		}
	case KindBigRat, KindRational:
		n, d := s.Ratio(v)
		return s.Describe(BigInt, n) + "/" + s.Describe(BigInt, d)
	default:
	}
	return "<" + sort.Name + ">"
}

// Mark is the extent of a store at some moment.
type Mark struct {
	ints, floats, strings, bigs, ratios, sorts, targets, pins int
	// Containers is the number of containers.
	Containers int
}

// Mark returns the store's extent.
func (s *Store) Mark() Mark {
	return Mark{
		len(s.ints.entries), len(s.floats.entries), len(s.strings.entries), len(s.bigs.entries),
		len(s.ratios.entries), len(s.Sorts), len(s.Targets), len(s.pins), len(s.containers.entries),
	}
}

// Rollback forgets all that was added since m.
func (s *Store) Rollback(m Mark) {
	s.ints.truncate(s.budget, m.ints)
	s.floats.truncate(s.budget, m.floats)
	s.strings.truncate(s.budget, m.strings)
	s.bigs.truncate(s.budget, m.bigs)
	s.ratios.truncate(s.budget, m.ratios)
	s.containers.truncate(s.budget, m.Containers)
	s.Sorts, s.Targets = s.Sorts[:m.sorts], s.Targets[:m.targets]
	s.Unpin(m)
}

// Declarations returns a store that has the same sorts and targets, and no values.
func (s *Store) Declarations(b *budget.Budget) *Store {
	return &Store{budget: b, Sorts: slices.Clone(s.Sorts), Targets: slices.Clone(s.Targets)}
}

// Clone returns an independent copy, charged to b.
func (s *Store) Clone(b *budget.Budget) *Store {
	return &Store{
		b, s.ints.clone(b), s.floats.clone(b), s.strings.clone(b), s.bigs.clone(b), s.ratios.clone(b),
		s.containers.clone(b), slices.Clone(s.Sorts), slices.Clone(s.Targets), budget.Clone(b, s.pins), nil, s.Sweeps, s.Zeros, false,
	}
}
