// Package value gives every egglog value a 32-bit cell.
//
// A cell means nothing without its sort. Classes, booleans and the integers from
// 0 to 2³¹-1 are stored as they are; all else is interned, so that two values of
// one sort are equal exactly when their cells are.
package value

// Value is a cell.
type Value uint32

// Kind is the family that a sort belongs to.
type Kind uint8

// The kinds of sort. The containers come last.
const (
	KindUnit Kind = iota
	KindBool
	KindI64
	KindF64
	KindString
	KindBigInt
	KindBigRat
	KindRational
	// KindForeign is that of a sort which is written in Go. Its cells are those of strings.
	KindForeign
	KindClass
	KindVec
	KindSet
	KindMap
	KindMultiSet
	KindPair
	KindFn
	KindMaybe
)

// Sort is a type. Sorts are immutable and compared by address.
type Sort struct {
	// ID is the sort's place in its engine's list of sorts.
	ID   int
	Name string
	Kind Kind
	// Params are a container's element sorts; for a function, its inputs and then its output.
	Params []*Sort
	// Merges says that a union can change values of this sort: they are classes, or may hold some.
	Merges bool
	// Relation marks the private sort of a relation's rows, which no program can name or union.
	Relation bool
}

// IsContainer reports whether values of the sort hold other values.
func (s *Sort) IsContainer() bool { return s.Kind > KindClass }

// The built-in sorts.
var (
	Unit   = &Sort{ID: 0, Name: "Unit", Kind: KindUnit}
	Bool   = &Sort{ID: 1, Name: "bool", Kind: KindBool}
	I64    = &Sort{ID: 2, Name: "i64", Kind: KindI64}
	F64    = &Sort{ID: 3, Name: "f64", Kind: KindF64}
	String = &Sort{ID: 4, Name: "String", Kind: KindString}
	BigInt = &Sort{ID: 5, Name: "BigInt", Kind: KindBigInt}
	BigRat = &Sort{ID: 6, Name: "BigRat", Kind: KindBigRat}
	// Rational is egglog-experimental's. A program may give its name to something else.
	Rational = &Sort{ID: 7, Name: "Rational", Kind: KindRational}
)

// Builtin returns the sorts that every engine starts with, in order of ID.
func Builtin() []*Sort { return []*Sort{Unit, Bool, I64, F64, String, BigInt, BigRat, Rational} }

// ContainerKind returns the kind that a name such as Vec stands for, and how many sorts it takes.
func ContainerKind(name string) (kind Kind, params int, ok bool) {
	switch name {
	case "Vec":
		return KindVec, 1, true
	case "Set":
		return KindSet, 1, true
	case "MultiSet":
		return KindMultiSet, 1, true
	case "Maybe":
		return KindMaybe, 1, true
	case "Map":
		return KindMap, 2, true
	case "Pair":
		return KindPair, 2, true
	case "UnstableFn":
		return KindFn, 2, true
	}
	return 0, 0, false
}

// FromBool returns the cell of b.
func FromBool(b bool) Value {
	if b {
		return 1
	}
	return 0
}
