// Package libc keeps the C library from using up a limit on address space. A command imports it for that effect alone.
//
// With cgo, which Go turns on wherever it finds a C compiler, the package net links that library, and every thread
// is then made by it. glibc gives each a stack of 8 MiB and an arena of 64 MiB, although Go uses next to nothing of either.
package libc
