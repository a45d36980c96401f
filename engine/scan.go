package engine

import "github.com/egglogd/egglogd/engine/internal/interp"

// FileUses lists the files that a program includes, reads facts from, and writes. Each name is the one
// that would be passed to the request's [Files].
type FileUses struct {
	Includes, Inputs, Writes []string
	// Imports are found from the request's Name. One may be no file at all, if some other file has declared a table named import.
	Imports []string
}

// ScanFiles returns the files that a program names, without running it or opening the files that it
// includes. It returns none for a program with a syntax error.
func ScanFiles(request Request) FileUses {
	return FileUses(interp.ScanFiles(request.Name, request.Program, request.FactDirectory, DefaultMemory))
}
