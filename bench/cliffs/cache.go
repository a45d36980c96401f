package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
)

// cache keeps the reference's timings in a file, as a line of JSON for each. Without a path it keeps nothing.
type cache struct {
	path    string
	timings map[string]timing
}

type cacheEntry struct {
	Key    string
	Timing timing
}

func openCache(path string) (*cache, error) {
	c := &cache{path, map[string]timing{}}
	if path == "" {
		return c, nil
	}
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for line := range bytes.Lines(text) {
		var entry cacheEntry
		if err := json.Unmarshal(line, &entry); err != nil {
			return nil, fmt.Errorf("%s is not a cache of timings: %w", path, err)
		}
		c.timings[entry.Key] = entry.Timing
	}
	return c, nil
}

// cacheKey covers the case's text and how it is timed, so that a change to either makes the reference run again.
func cacheKey(f files, r racer) string {
	text := fmt.Appendf(nil, "%s %v %d\n", r.egglog, r.limit, r.runs)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		text = fmt.Appendf(text, "%s %x\n", name, sha256.Sum256(f[name]))
	}
	digest := sha256.Sum256(text)
	return hex.EncodeToString(digest[:16])
}

// get returns the timing that is kept under a key, or measures and keeps it.
func (c *cache) get(key string, measure func() (timing, error)) (timing, error) {
	if t, ok := c.timings[key]; ok {
		return t, nil
	}
	t, err := measure()
	if err != nil || c.path == "" {
		return t, err
	}
	c.timings[key] = t
	file, err := os.OpenFile(c.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return t, err
	}
	return t, errors.Join(json.NewEncoder(file).Encode(cacheEntry{key, t}), file.Close())
}
