package engine

import (
	"fmt"
	"io"
	"io/fs"
	"strings"
	"testing"
)

// This file holds what the other tests share.

type memoryFiles map[string]string

func (m memoryFiles) Open(name string) (io.ReadCloser, error) {
	text, ok := m[name]
	if !ok {
		return nil, fs.ErrNotExist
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

func textOf(t testing.TB, outputs []Output) string {
	t.Helper()
	var text strings.Builder
	for _, out := range outputs {
		if _, err := out.WriteTo(&text); err != nil {
			t.Fatal(err)
		}
	}
	return text.String()
}

// mustRun returns what a program prints.
func mustRun(t testing.TB, e *Engine, program string) string {
	t.Helper()
	result, err := e.Run(t.Context(), Request{Program: program})
	if err != nil {
		t.Fatalf("%v\nin %.2000s", err, program)
	}
	return textOf(t, result.Outputs)
}

// audit checks what must hold of a database between requests.
func audit(t testing.TB, e *Engine) {
	t.Helper()
	rows := 0
	for _, table := range e.in.State.DB.Tables {
		live := 0
		for row := range table.Len() {
			if table.Dead(row) {
				continue
			}
			live++
			cells := table.Row(row)
			if found := table.Find(cells[:len(cells)-1]); found != row {
				t.Fatalf("%s: the key of row %d finds row %d", table.Name, row, found)
			}
			for col, v := range cells {
				if e.in.State.DB.Canonical(table.Columns[col], v) != v {
					t.Fatalf("%s: row %d is stale in column %d", table.Name, row, col)
				}
			}
		}
		if rows += live; live != table.Live() {
			t.Fatalf("%s has %d live rows, but counts %d", table.Name, live, table.Live())
		}
	}
	if rows != e.in.State.DB.Rows() || e.in.State.Depth() != e.in.State.DB.Depth() || e.in.State.Rules.Len() != len(e.in.State.Catalog.Rules) {
		t.Fatal("the engine's counts disagree")
	}
}

// numbered writes format for each number below n, giving it the number, the next one and its half.
func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i, i+1, i/2)
	}
	return text.String()
}
