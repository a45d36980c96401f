package lsp

import (
	"context"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"go.lsp.dev/uri"

	"github.com/egglogd/egglogd/engine"
)

// workspace is what all views share: the client's folders, and what has been read and checked so far.
type workspace struct {
	roots   []string
	saved   savedFiles
	folders folderLists
	checker *checker
}

func newWorkspace(roots []string, config engine.Config) *workspace {
	w := &workspace{roots: roots, checker: newChecker(config)}
	w.saved.known, w.folders.lists = map[string]savedFile{}, map[folder][]string{}
	return w
}

// view is the disk with the documents that were open at one moment laid over it.
type view struct {
	workspace *workspace
	// open has the documents by their paths, and never changes.
	open map[string]*file
}

// file returns nil if there is none at the path.
func (v view) file(path string) *file {
	if f := v.open[path]; f != nil || !filepath.IsAbs(path) {
		return f
	}
	return v.workspace.saved.read(path)
}

func (v view) document(document uri.URI) (*file, error) {
	if f := v.file(pathOf(document)); f != nil {
		return f, nil
	}
	return nil, refusal("%s is not open, and cannot be read", document)
}

// resolve finds the file that an include names in a program, or returns nil.
//
// The engine looks in the working folder, and nothing says in which folder a program is meant to be run. So this
// tries the workspace's folders, and then the program's own folder and each one above it.
func (v view) resolve(main *file, name string) *file {
	if filepath.IsAbs(name) {
		return v.file(filepath.Clean(name))
	}
	var bases []string
	if root := v.rootOf(main); root != "" {
		bases = append(bases, root)
	}
	bases = append(bases, v.workspace.roots...)
	for dir := main.path; filepath.IsAbs(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		bases = append(bases, filepath.Dir(dir))
	}
	for _, base := range bases {
		if f := v.file(filepath.Join(base, name)); f != nil {
			return f
		}
	}
	return nil
}

// reach returns the files that a program includes, directly or not.
func (v view) reach(main *file) map[*file]bool {
	reached := map[*file]bool{}
	for waiting := []*file{main}; len(waiting) > 0; waiting = waiting[1:] {
		for _, include := range waiting[0].includes() {
			if f := v.resolve(main, include.name); f != nil && f != main && !reached[f] {
				reached[f], waiting = true, append(waiting, f)
			}
		}
	}
	return reached
}

// includers says for each file which others reach it through includes, in order of their paths.
type includers map[*file][]*file

// includers looks at the open documents, the files beside them, and all files in the workspace's folders.
func (v view) includers() includers {
	paths := slices.Collect(maps.Keys(v.open))
	for path := range v.open {
		if filepath.IsAbs(path) {
			paths = append(paths, v.workspace.folders.programsIn(folder{filepath.Dir(path), false})...)
		}
	}
	for _, root := range v.workspace.roots {
		paths = append(paths, v.workspace.folders.programsIn(folder{root, true})...)
	}
	slices.Sort(paths)
	all := includers{}
	for _, path := range slices.Compact(paths) {
		if main := v.file(path); main != nil {
			for f := range v.reach(main) {
				all[f] = append(all[f], main)
			}
		}
	}
	return all
}

// mainsOf returns the main files of the programs that a file is a part of. A file of rules seldom makes sense
// alone, so it counts as a program only if nothing includes it, or if it is in a cycle of includes.
func (all includers) mainsOf(f *file) []*file {
	mains := slices.DeleteFunc(slices.Clone(all[f]), func(other *file) bool { return len(all[other]) > 0 })
	if len(mains) == 0 {
		return []*file{f}
	}
	return mains
}

// programsOf checks the programs that a file is a part of, or the first so many of them. There is at least one.
func (v view) programsOf(ctx context.Context, all includers, f *file, most int) (programs []*program, err error) {
	mains := all.mainsOf(f)
	for _, main := range mains[:min(len(mains), most)] {
		p, err := v.workspace.checker.check(ctx, v, main)
		if err != nil {
			return nil, err
		} else if p.has(f) {
			programs = append(programs, p)
		}
	}
	if len(programs) > 0 {
		return programs, nil
	}
	// A mistake in the including files has kept the check from getting this far.
	p, err := v.workspace.checker.check(ctx, v, f)
	return []*program{p}, err
}

// programOf returns a document, and one program that it is a part of.
func (v view) programOf(ctx context.Context, document uri.URI) (*file, *program, error) {
	f, err := v.document(document)
	if err != nil {
		return nil, nil, err
	}
	programs, err := v.programsOf(ctx, v.includers(), f, 1)
	if err != nil {
		return nil, nil, err
	}
	return f, programs[0], nil
}

// rootOf returns the workspace's folder that holds a file, or "".
func (v view) rootOf(f *file) string {
	for _, root := range v.workspace.roots {
		if strings.HasPrefix(f.path, root+string(filepath.Separator)) {
			return root
		}
	}
	return ""
}

// nameOf returns a short name of a file, by which an include in that file would find it again.
func (v view) nameOf(f *file) string {
	if root := v.rootOf(f); root != "" {
		return f.path[len(root)+1:]
	}
	return f.path
}
