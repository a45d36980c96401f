package engine

import "github.com/egglogd/egglogd/engine/internal/interp"

// FileUses lists the files that a program names, as its request's Files would be asked for them.
type FileUses struct {
	Includes, Inputs, Writes []string
}

// ScanFiles returns the files that a program names, without following its
// includes. A program with a syntax error names none.
func ScanFiles(request Request) FileUses {
	return FileUses(interp.ScanFiles(request.Program, request.FactDirectory, DefaultMemory))
}
