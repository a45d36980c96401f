package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/egglogd/egglogd/internal/machine"
)

// MaxProgram is the most that is read as one program.
const MaxProgram = 1 << 30

// ErrTooLong says that a program is larger than MaxProgram.
var ErrTooLong = errors.New("the program is larger than 1 GiB")

// ReadProgram returns the content of a file.
func ReadProgram(name string) (string, error) {
	file, err := os.Open(name)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // it is only read
	return ReadOpened(file)
}

// ReadOpened is ReadProgram for a file that is open, such as standard input.
func ReadOpened(file *os.File) (string, error) {
	var text strings.Builder
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		machine.Expect(10 * min(info.Size(), MaxProgram)) // with its syntax tree
		text.Grow(int(min(info.Size(), MaxProgram)))
	}
	if n, err := io.Copy(&text, io.LimitReader(file, MaxProgram+1)); err != nil {
		return "", err
	} else if n > MaxProgram {
		return "", fmt.Errorf("%s: %w", file.Name(), ErrTooLong)
	}
	return text.String(), nil
}

// Programs replaces each folder among some paths by the .egg files in and below it, in order of name. It
// leaves out those whose name, or whose folder's name, starts with a dot. A folder without any is an error.
// Any other path stays as it is, even if there is no such file.
func Programs(paths []string) (names []string, err error) {
	for _, path := range paths {
		if info, err := os.Stat(path); err != nil || !info.IsDir() {
			names = append(names, path)
			continue
		}
		before := len(names)
		// The separator makes the walk enter a link to a folder.
		root := path + string(filepath.Separator)
		err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil || name == root:
				return err
			case entry.Name()[0] == '.' && entry.IsDir():
				return fs.SkipDir
			case entry.Name()[0] != '.' && !entry.IsDir() && filepath.Ext(name) == ".egg":
				names = append(names, name)
			}
			return nil
		})
		if err != nil {
			return nil, err
		} else if len(names) == before {
			return nil, fmt.Errorf("there is no .egg file in %s", path)
		}
	}
	return names, nil
}
