//go:build !unix

package store

// lockFolder has nothing to do on Windows, which does not let anyone replace a file that is open.
func lockFolder(string) (unlock func(), err error) { return func() {}, nil }
