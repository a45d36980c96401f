package engine

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// maxIncludes bounds how deep includes nest.
const maxIncludes = 100

func factPath(directory, name string) string {
	if directory == "" || filepath.IsAbs(name) {
		return name
	}
	return directory + "/" + name
}

func (r *run) factPath(name string) string { return factPath(r.FactDirectory, name) }

func raiseFileError(at fault.Pos, verb, name string, err error) {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	fault.Raise(fault.File, at, "cannot %s %s: %v", verb, fault.Clip(name), err)
}

var errNoFiles = errors.New("this request has no files")

// readFile returns a file's content, charged to mem.
func (r *run) readFile(name string, at fault.Pos, mem *budget.Account) string {
	const chunk = 1 << 20
	if r.Files == nil {
		raiseFileError(at, "read", name, errNoFiles)
	}
	file, err := r.Files.Open(name)
	if err != nil {
		raiseFileError(at, "read", name, err)
	}
	defer file.Close()
	var data []byte
	if sized, ok := file.(interface{ Stat() (fs.FileInfo, error) }); ok {
		if info, err := sized.Stat(); err == nil && info.Mode().IsRegular() {
			budget.Reserve(mem, &data, int(min(info.Size(), math.MaxInt32))+1)
		}
	}
	for {
		if len(data) > math.MaxInt32 {
			fault.Raise(fault.TooLarge, at, "%s is larger than 2 GiB", fault.Clip(name))
		}
		if len(data) == cap(data) {
			budget.Reserve(mem, &data, 4096)
		}
		n, err := file.Read(data[len(data):min(cap(data), len(data)+chunk)])
		data = data[:len(data)+n]
		mem.Spend(1 + n/64)
		if err == io.EOF {
			return unsafe.String(unsafe.SliceData(data), len(data))
		} else if err != nil {
			raiseFileError(at, "read", name, err)
		}
	}
}

// readText reads and decodes a file.
func (r *run) readText(name string, at fault.Pos, mem *budget.Account) (text *fault.Source) {
	saved := r.readFile(name, at, mem)
	if failure := fault.Catch(func() { text = r.decode(name, saved, 0, mem) }); failure != nil {
		if failure.Kind == fault.Syntax {
			failure.Kind = fault.File
		}
		panic(failure)
	}
	return text
}

// chargedBuffer collects text under the budget.
type chargedBuffer struct {
	mem  *budget.Account
	data []byte
}

func (b *chargedBuffer) Write(p []byte) (int, error) {
	b.mem.Spend(len(p) / 4)
	budget.Reserve(b.mem, &b.data, len(p))
	b.data = append(b.data, p...)
	return len(p), nil
}

// render returns an output's text, charged to mem.
func (r *run) render(out Output, mem *budget.Account) []byte {
	buffer := chargedBuffer{mem: mem}
	budget.Reserve(mem, &buffer.data, int(min(out.TextSize(), math.MaxInt/2)))
	if _, err := out.WriteTo(&buffer); err != nil {
		fault.Raise(fault.TooLarge, fault.Pos{}, "%v", err)
	}
	return buffer.data
}

func (r *run) writeFile(name string, at fault.Pos, data []byte, extend bool) {
	if r.Files == nil {
		raiseFileError(at, "write", name, errNoFiles)
	}
	if err := r.Files.Write(name, data, extend); err != nil {
		raiseFileError(at, "write", name, err)
	}
	r.budget.Poll()
}

func (r *run) include(src *fault.Source, c *syntax.Include) {
	name, at := c.File.Text, src.At(c.File.Offset)
	if slices.Contains(r.including, name) {
		fault.Raise(fault.File, at, "%s includes itself", fault.Clip(name))
	}
	if len(r.including) == maxIncludes {
		fault.Raise(fault.TooLarge, at, "includes nest more than %d deep", maxIncludes)
	}
	mem := r.budget.Open()
	defer mem.Close()
	r.including = append(r.including, name)
	r.source(r.readText(name, at, mem), false)
	r.including = r.including[:len(r.including)-1]
}
