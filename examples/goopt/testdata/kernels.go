// Package kernels is a sample for goopt.
package kernels

// Bucket divides what the analysis knows not to be negative.
func Bucket(hash int32) int32 { return (hash & 1023) / 4 }

// Quarter stays, as x may be negative.
func Quarter(x int32) int32 { return x / 4 }

// Middle halves a length.
func Middle(s []byte) int { return len(s) / 2 }

// Dot has a common factor.
func Dot(a, x, y uint16) uint16 { return a*x + a*y }
