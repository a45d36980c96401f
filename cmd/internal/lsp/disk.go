package lsp

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/egglogd/egglogd/cmd/internal/disk"
)

// maxFileBytes is the size of the largest file that is read from the disk.
const maxFileBytes = 64 << 20

// savedFiles reads files from the disk, again whenever they have changed.
type savedFiles struct {
	mu    sync.Mutex
	known map[string]savedFile
}

type savedFile struct {
	*file
	info fs.FileInfo
}

// read returns nil if there is no file that it can read. It leaves devices and pipes alone, at which a half-typed path may point.
func (s *savedFiles) read(path string) *file {
	s.mu.Lock()
	defer s.mu.Unlock()
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() > maxFileBytes {
		delete(s.known, path)
		return nil
	}
	if old, ok := s.known[path]; ok && os.SameFile(info, old.info) && info.ModTime().Equal(old.info.ModTime()) && info.Size() == old.info.Size() {
		return old.file
	}
	text, err := disk.ReadProgram(path)
	if err != nil {
		return nil
	}
	s.known[path] = savedFile{newFile(path, text), info}
	return s.known[path].file
}

// folderLists remembers which programs lie in some folders.
type folderLists struct {
	mu    sync.Mutex
	lists map[folder][]string
}

// folder is a path, and whether the folders below it count too.
type folder struct {
	path string
	deep bool
}

// maxEntries bounds the search of a folder, which may be a user's whole home.
const maxEntries = 100_000

func (l *folderLists) expire() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.lists)
}

func (l *folderLists) programsIn(f folder) []string {
	l.mu.Lock()
	paths, ok := l.lists[f]
	l.mu.Unlock()
	if ok {
		return paths
	}
	// The nearest folders come first. A folder that cannot be read has no programs.
	for entries, waiting := 0, []string{f.path}; len(waiting) > 0 && entries < maxEntries; waiting = waiting[1:] {
		list, _ := os.ReadDir(waiting[0])
		entries += len(list)
		for _, entry := range list {
			switch name := entry.Name(); {
			case name[0] == '.' || name == "node_modules":
			case entry.IsDir() && f.deep:
				waiting = append(waiting, filepath.Join(waiting[0], name))
			case filepath.Ext(name) == ".egg":
				paths = append(paths, filepath.Join(waiting[0], name))
			}
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lists[f] = paths
	return paths
}
