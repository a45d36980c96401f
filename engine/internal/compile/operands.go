package compile

import (
	"path/filepath"
	"slices"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
	"github.com/egglogd/egglogd/engine/internal/types"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// These functions say what the commands that name a table or a count require of it. Each raises if that does not hold.

// Listed returns the table of a name, which must be one that print-size lists.
func Listed(catalog *types.Catalog, src *fault.Source, name *syntax.Node) *types.Func {
	at := src.At(name.Offset)
	f := catalog.Func(name.Text(), at)
	if f.Hidden {
		fault.Raise(fault.Invalid, at, "%s is a global or a hidden table, and has no size to print", name.Brief())
	}
	return f
}

// Kept returns the table that an argument of keep-best names.
func Kept(catalog *types.Catalog, src *fault.Source, name *syntax.Node) *types.Func {
	at := src.At(name.Offset)
	f := catalog.Func(name.Text(), at)
	if f.Slotted {
		fault.RaiseHint(fault.Invalid, at, "put its value in a relation, and keep that", "%s is a global, and not a table", fault.Clip(name.Text()))
	}
	return f
}

// Provable returns the table that prove-exists names.
func Provable(catalog *types.Catalog, src *fault.Source, name *syntax.Node) *types.Func {
	at := src.At(name.Offset)
	f := catalog.Func(name.Text(), at)
	if !f.Constructor {
		fault.RaiseHint(fault.Invalid, at, "use prove with a query instead", "prove-exists takes a constructor or a relation, and %s is neither", name.Brief())
	}
	return f
}

// InputColumns returns the sorts of the fields that input reads into f.
func InputColumns(catalog *types.Catalog, f *types.Func, at fault.Pos) []*value.Sort {
	arguments, outputs := []*value.Sort{value.I64, value.F64, value.String}, []*value.Sort{value.I64, value.String, value.Unit}
	if catalog.Extended {
		arguments, outputs = append(arguments, value.Bool), append(outputs, value.F64, value.Bool)
	}
	for _, sort := range f.Inputs {
		if !slices.Contains(arguments, sort) {
			fault.Raise(fault.Invalid, at, "input reads arguments of the sorts %s, but %s takes %s", types.DescribeSorts(arguments, ""), f.Name, sort.Name)
		}
	}
	if f.Constructor {
		return f.Inputs
	}
	if f.Slotted || !slices.Contains(outputs, f.Output) {
		fault.Raise(fault.Invalid, at, "input reads into functions to the sorts %s, and %s is not one", types.DescribeSorts(outputs, ""), f.Name)
	}
	return f.Columns()
}

// RequireCount is for the expression that gives a number of variants, and the sort that it has.
func RequireCount(src *fault.Source, count *syntax.Node, sort *value.Sort) {
	if sort != value.I64 {
		fault.Raise(fault.Type, src.At(count.Offset), "the number of variants must be an i64, but %s is not", count.Brief())
	}
}

// maxIncludes bounds how deep includes nest.
const maxIncludes = 100

// RequireIncludable is for a file that is included while some others are.
func RequireIncludable(name string, at fault.Pos, including []string) {
	if slices.Contains(including, name) {
		fault.Raise(fault.File, at, "%s includes itself", fault.Clip(name))
	}
	if len(including) == maxIncludes {
		fault.Raise(fault.TooLarge, at, "includes nest more than %d deep", maxIncludes)
	}
}

// Included returns the file that an include or an import is to run, or false if an import has nothing to do. That is
// so if the file has been imported, or is the program's own or among those that are being included.
func Included(catalog *types.Catalog, src *fault.Source, c *syntax.Include, program string, including []string, withinFail bool) (path string, runs bool) {
	if withinFail {
		fault.Raise(fault.Syntax, src.At(c.Form().Offset), "fail cannot be applied to %s", c.Form().Head())
	}
	path = c.Path(src.Name)
	same := func(name string) bool { return filepath.ToSlash(filepath.Clean(name)) == path }
	return path, !c.Import || !same(program) && !slices.ContainsFunc(including, same) && catalog.Import(path)
}

// UnknownScheduler returns the error for a scheduler's name that nothing declares.
func UnknownScheduler(src *fault.Source, name *syntax.Node) *fault.Error {
	failure := fault.New(fault.Invalid, src.At(name.Offset), "declare it with (let-scheduler "+name.Brief()+" (back-off))", "unknown scheduler %s", name.Brief())
	failure.Code = fault.UnknownName
	return failure.Because(fault.Unknown+"scheduler", name.Brief())
}

// RedeclaredScheduler returns the error for a scheduler's name that two commands declare.
func RedeclaredScheduler(src *fault.Source, name *syntax.Node) *fault.Error {
	return fault.New(fault.Invalid, src.At(name.Offset), "", "scheduler %s is already declared", name.Brief())
}
