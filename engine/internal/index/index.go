// Package index finds a table's rows by their cells.
//
//   - Keys finds the row of a key, and Tiles tells more quickly whether a dense relation has one.
//   - Groups lists the rows that agree in some columns.
//   - Uses lists the rows of all tables that hold a class or a container.
//
// Each is a cache: it may be dropped at any time, and nothing that a program can observe depends on it.
package index

import (
	"github.com/egglogd/egglogd/engine/internal/rowset"
	"github.com/egglogd/egglogd/engine/internal/value"
)

// Value is a cell.
type Value = value.Value

// These are as in package rowset.
const (
	NoRow    = rowset.NoRow
	MaxBatch = rowset.MaxBatch
)
