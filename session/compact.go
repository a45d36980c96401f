package session

import "github.com/egglogd/egglogd/session/internal/store"

// Compaction is the outcome of [Compact].
type Compaction struct {
	// Before and After are the sizes of the store's file, in bytes.
	Before, After int64
	// Kept is empty unless the file had damaged pages. It then names the old file, which is kept beside the new one.
	Kept string
}

// Compact gives the space of deleted sessions in a data folder back to the disk. It fails with ErrInUse while a
// host has the folder open. It writes a new file beside the old one and then swaps the two, so it needs room
// for a copy of the sessions, and a crash loses nothing.
func Compact(dataDir string) (Compaction, error) {
	result, err := store.CompactFolder(dataDir)
	return Compaction(result), err
}
