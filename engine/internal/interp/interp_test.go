package interp

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine/internal/output"
	"github.com/egglogd/egglogd/engine/internal/types"
)

// This file holds what the other tests share.

func newInterpreter(t *testing.T, program string) *Interpreter {
	t.Helper()
	bug := func(message string, _ []byte) error { return errors.New(message) }
	in := New(Config{Options: types.Options{Extended: true}, Memory: 1 << 30, Bug: bug})
	mustRun(t, in, program)
	return in
}

func plain(t *testing.T) Call { return Call{Supervisor: Supervisor{Context: t.Context()}} }

func textOf(outputs ...output.Output) string {
	var text strings.Builder
	for _, out := range outputs {
		_, _ = out.WriteTo(&text) // a builder takes everything
	}
	return text.String()
}

// mustRun returns what a program prints.
func mustRun(t *testing.T, in *Interpreter, program string) string {
	t.Helper()
	result, err := in.Run(plain(t), Program{Text: program})
	if err != nil {
		t.Fatalf("%v\nin %.2000s", err, program)
	}
	return textOf(result.Outputs...)
}

// saved returns a snapshot, which holds all that a request could have changed.
func saved(t *testing.T, in *Interpreter) string {
	t.Helper()
	var data bytes.Buffer
	if err := in.Save(plain(t).Supervisor, &data); err != nil {
		t.Fatal(err)
	}
	return data.String()
}

type memoryFiles map[string]string

func (m memoryFiles) Open(name string) (io.ReadCloser, error) {
	text, ok := m[name]
	if !ok {
		return nil, errors.New("no such file")
	}
	return io.NopCloser(strings.NewReader(text)), nil
}

func (m memoryFiles) Write(name string, data []byte, extend bool) error {
	if !extend {
		delete(m, name)
	}
	m[name] += string(data)
	return nil
}
