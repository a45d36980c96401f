// Package examples holds the example programs, which the console offers to its users.
package examples

import (
	"embed"
	"io/fs"
)

//go:embed *.egg
var programs embed.FS

// Programs returns the .egg files of this folder.
func Programs() fs.FS { return programs }
