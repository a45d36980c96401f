package interp

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"unsafe"

	"github.com/egglogd/egglogd/engine/internal/budget"
	"github.com/egglogd/egglogd/engine/internal/fault"
	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/syntax"
)

// Files is engine.Files.
type Files interface {
	Open(name string) (io.ReadCloser, error)
	Write(name string, data []byte, extend bool) error
}

// fileSystem reads and writes a request's files under the budget.
type fileSystem struct {
	files         Files // may be nil
	factDirectory string
	extended      bool // the dialect takes more encodings
}

// factPath is the name under which input and output look for a file.
func (f fileSystem) factPath(name string) string {
	if f.factDirectory == "" || filepath.IsAbs(name) {
		return name
	}
	return f.factDirectory + "/" + name
}

func raiseFileError(at fault.Pos, verb, name string, err error) {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	fault.Raise(fault.File, at, "cannot %s %s: %v", verb, fault.Clip(name), err)
}

var errNoFiles = errors.New("this request has no files")

// fileBuffer is room for the content of one file at a time.
type fileBuffer struct {
	mem  *budget.Account
	data []byte
}

// release gives the room up. Text that has been read into it then stays as it is.
func (b *fileBuffer) release() {
	if b.data != nil {
		budget.Free(b.mem, &b.data)
	}
}

// readFile returns a file's content, which is valid until the next use of the buffer.
func (f fileSystem) readFile(name string, at fault.Pos, into *fileBuffer) string {
	const chunk = 1 << 20
	if f.files == nil {
		raiseFileError(at, "read", name, errNoFiles)
	}
	file, err := f.files.Open(name)
	if err != nil {
		raiseFileError(at, "read", name, err)
	}
	defer file.Close()
	data, mem := &into.data, into.mem
	*data = (*data)[:0]
	if sized, ok := file.(interface{ Stat() (fs.FileInfo, error) }); ok {
		if info, err := sized.Stat(); err == nil && info.Mode().IsRegular() && info.Size() >= int64(cap(*data)) {
			into.release()
			budget.Reserve(mem, data, int(min(info.Size(), math.MaxInt32))+1)
		}
	}
	for {
		size := len(*data)
		if size > math.MaxInt32 {
			fault.Raise(fault.TooLarge, at, "%s is larger than 2 GiB", fault.Clip(name))
		}
		if size == cap(*data) {
			budget.Reserve(mem, data, 4096)
		}
		n, err := file.Read((*data)[size:min(cap(*data), size+chunk)])
		*data = (*data)[:size+n]
		mem.Spend(1 + n/64)
		if err == io.EOF {
			return unsafe.String(unsafe.SliceData(*data), len(*data))
		} else if err != nil {
			raiseFileError(at, "read", name, err)
		}
	}
}

// readText reads and decodes a file. If that makes a copy, it is charged to mem.
func (f fileSystem) readText(name string, at fault.Pos, into *fileBuffer, mem *budget.Account) (text *fault.Source) {
	saved := f.readFile(name, at, into)
	if failure := fault.Catch(func() { text = syntax.Decode(fault.Source{Name: name, Text: saved}, f.extended, mem) }); failure != nil {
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
func render(out output.Output, mem *budget.Account) []byte {
	buffer := chargedBuffer{mem: mem}
	budget.Reserve(mem, &buffer.data, int(min(out.TextSize(), math.MaxInt/2)))
	if _, err := out.WriteTo(&buffer); err != nil {
		fault.Raise(fault.TooLarge, fault.Pos{}, "%v", err)
	}
	return buffer.data
}

func (f fileSystem) write(name string, at fault.Pos, data []byte, extend bool, b *budget.Budget) {
	if f.files == nil {
		raiseFileError(at, "write", name, errNoFiles)
	}
	if err := f.files.Write(name, data, extend); err != nil {
		raiseFileError(at, "write", name, err)
	}
	b.Poll() // writing may have taken long
}
