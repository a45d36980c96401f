package types

import (
	"slices"
	"strings"

	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Import notes that a file is imported, and reports false if it has been already. It is saved as a command that imports the path.
func (c *Catalog) Import(path string) bool {
	m := c.BeginForm()
	if !c.AddImport(path) {
		return false
	}
	c.Declared(fault.Source{Text: string(syntax.AppendQuoted([]byte("(import "), path)) + ")"}, syntax.Auto, m)
	return true
}

// AddImport is Import for such a saved command.
func (c *Catalog) AddImport(path string) bool {
	if c.mem.Spend(len(c.imports)); slices.Contains(c.imports, path) {
		return false
	}
	c.mem.Charge(32 + len(path))
	c.UseRecent()
	c.imports = append(c.imports, strings.Clone(path))
	return true
}
