//go:build !unix

package store

import "os"

// lockFolder has nothing to do on Windows, which does not let anyone replace a file that is open.
func lockFolder(string) (unlock func(), err error) { return func() {}, nil }

// inherit has nothing to do on Windows, where a new file takes its permissions from its folder.
func inherit(string, os.FileInfo) error { return nil }
