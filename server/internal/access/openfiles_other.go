//go:build !unix

package access

import "math"

func maxOpenFiles() uint64 { return math.MaxUint64 }
