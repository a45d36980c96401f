package extension

import (
	"math/big"
	"reflect"
	"unicode/utf8"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/prim"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// kind converts between the cells of a sort and the values of a Go type. The Go values share nothing with the store.
type kind struct {
	name string
	// builtin is nil for a sort of the extensions, of which each engine has its own.
	builtin *value.Sort
	get     func(*value.Store, value.Value) reflect.Value
	// put reports false for a nil number.
	put func(*prim.Env, reflect.Value) (value.Value, bool)
}

var builtinKinds = map[reflect.Type]*kind{
	reflect.TypeFor[struct{}](): kindOf(value.Unit,
		func(*value.Store, value.Value) struct{} { return struct{}{} },
		func(*prim.Env, struct{}) (value.Value, bool) { return 0, true }),
	reflect.TypeFor[bool](): kindOf(value.Bool,
		func(_ *value.Store, v value.Value) bool { return v != 0 },
		func(_ *prim.Env, b bool) (value.Value, bool) { return value.FromBool(b), true }),
	reflect.TypeFor[int64](): kindOf(value.I64, (*value.Store).Int,
		func(e *prim.Env, i int64) (value.Value, bool) { return e.FromInt(i), true }),
	reflect.TypeFor[float64](): kindOf(value.F64, (*value.Store).Float,
		func(e *prim.Env, f float64) (value.Value, bool) { return e.FromFloat(f), true }),
	reflect.TypeFor[string]():   kindOf(value.String, func(s *value.Store, v value.Value) string { return string(s.Bytes(v)) }, putText),
	reflect.TypeFor[*big.Int](): kindOf(value.BigInt, func(s *value.Store, v value.Value) *big.Int { return new(big.Int).Set(s.Big(v)) }, prim.ImportBig),
	reflect.TypeFor[*big.Rat](): kindOf(value.BigRat, prim.ExportRat, prim.ImportRat),
}

func kindOf[T any](sort *value.Sort, get func(*value.Store, value.Value) T, put func(*prim.Env, T) (value.Value, bool)) *kind {
	return &kind{
		name: sort.Name, builtin: sort,
		get: func(s *value.Store, v value.Value) reflect.Value { return reflect.ValueOf(get(s, v)) },
		put: func(e *prim.Env, v reflect.Value) (value.Value, bool) {
			typed, _ := reflect.TypeAssert[T](v) // the kind was chosen by this type
			return put(e, typed)
		},
	}
}

func putText(e *prim.Env, text string) (value.Value, bool) {
	if prim.CheckStringSize(len(text)); !utf8.ValidString(text) {
		fault.Raise(fault.Extension, fault.Pos{}, "a Go function gave the text %q, which is not UTF-8", text[:min(len(text), 64)])
	}
	return e.FromString(text), true
}

// textKind returns the kind of a sort whose values are stored as their texts.
func textKind(name string, parse func(string) (reflect.Value, error), format func(reflect.Value) string) *kind {
	return &kind{
		name: name,
		get: func(s *value.Store, v value.Value) (parsed reflect.Value) {
			text, problem := string(s.Bytes(v)), ""
			guard("the parse function of", name, func() {
				var err error
				if parsed, err = parse(text); err != nil {
					parsed, problem = reflect.Value{}, err.Error()
				}
			})
			if !parsed.IsValid() {
				fault.RaiseHint(fault.Extension, fault.Pos{}, "a sort's parse function must accept all that its format function writes, or has ever written",
					"the sort %s cannot read its own value %q: %s", name, fault.Clip(text), fault.Clip(problem))
			}
			return parsed
		},
		put: func(e *prim.Env, v reflect.Value) (value.Value, bool) {
			var text string
			guard("the format function of", name, func() { text = format(v) })
			return putText(e, text)
		},
	}
}

// goValue returns the Go value of a cell, or nil if its sort is not a base sort.
func (s *Set) goValue(store *value.Store, sort *value.Sort, v value.Value) any {
	if sort.Kind == value.KindForeign {
		return s.sorts[sort.Name].get(store, v).Interface()
	}
	if k := kindsByKind[sort.Kind]; k != nil {
		return k.get(store, v).Interface()
	}
	return nil
}

var kindsByKind = func() map[value.Kind]*kind {
	kinds := map[value.Kind]*kind{value.KindRational: builtinKinds[reflect.TypeFor[*big.Rat]()]}
	for _, k := range builtinKinds {
		kinds[k.builtin.Kind] = k
	}
	return kinds
}()
