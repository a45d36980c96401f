package interp

import (
	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// FileUses lists the files that a program names, as its request's Files would be asked for them.
type FileUses struct {
	Includes, Inputs, Writes, Imports []string
}

// ScanFiles returns the files that a program names, without following its
// includes. A program with a syntax error names none.
func ScanFiles(name, program, factDirectory string, memory int64) FileUses {
	mem, src, ownImport := (&budget.Budget{Limit: memory}).Open(), new(fault.Source), false
	files := fileSystem{factDirectory: factDirectory}
	var uses FileUses
	var visit func(syntax.Command)
	visit = func(command syntax.Command) {
		switch c := command.(type) {
		case *syntax.Fail:
			visit(c.Command)
		case *syntax.Schedule:
			c.EachCommand(visit)
		case *syntax.Table:
			ownImport = ownImport || c.Name.Is("import")
		case *syntax.Deferred:
			if c.Form().Head() == "import" {
				_ = fault.Catch(func() { visit(c.Expand(src, ownImport, mem).Commands[0]) }) // it may call a table of another file
			}
		case *syntax.Include:
			if c.Import {
				uses.Imports = append(uses.Imports, c.Path(name))
			} else {
				uses.Includes = append(uses.Includes, c.Path(name))
			}
		case *syntax.Input:
			uses.Inputs = append(uses.Inputs, files.factPath(c.File.Text()))
		case *syntax.Output:
			uses.Writes = append(uses.Writes, files.factPath(c.File.Text()))
		case *syntax.PrintFunction:
			if c.File != nil {
				uses.Writes = append(uses.Writes, c.File.Text())
			}
		case *syntax.PrintStats:
			if c.File != nil {
				uses.Writes = append(uses.Writes, c.File.Text())
			}
		}
	}
	_ = fault.Catch(func() { // running the program reports the error
		src = syntax.Decode(fault.Source{Text: program}, true, mem)
		for part := range syntax.Parse(src, true, mem.Budget) {
			for _, c := range part.Commands {
				visit(c)
			}
		}
	})
	return uses
}
