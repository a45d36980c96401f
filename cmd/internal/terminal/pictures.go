package terminal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/engine/egraph"
)

// Pictures says in what forms to write the e-graph, and how much of it.
type Pictures struct {
	JSON, DOT, SVG     bool
	MaxTables, MaxRows int
	Split              bool
	Inline             int
}

// Wanted reports whether any form is asked for.
func (p Pictures) Wanted() bool { return p.JSON || p.DOT || p.SVG }

// draw writes the e-graph beside the program that has just run.
func (t *Terminal) draw(ctx context.Context, program string) error {
	p := t.Pictures
	if !p.Wanted() {
		return nil
	}
	graph, err := t.Runner.Export(ctx, engine.ExportRequest{MaxTables: p.MaxTables, MaxRows: p.MaxRows})
	if err != nil {
		return err
	}
	if len(graph.Omitted) > 0 {
		t.report(fmt.Sprintf("warning: these tables are left out or cut short; see --max-functions and --max-calls-per-function: %q\n", graph.Omitted))
	}
	stem := strings.TrimSuffix(program, filepath.Ext(program))
	if p.Split {
		graph.SplitPrimitives()
		stem += "-split"
	}
	graph.InlineLeaves(p.Inline)
	for _, form := range []struct {
		wanted    bool
		extension string
		write     func(io.Writer) error
	}{{p.JSON, ".json", graph.WriteJSON}, {p.DOT, ".dot", graph.WriteDOT}, {p.SVG, ".svg", func(w io.Writer) error { return writeSVG(ctx, graph, w) }}} {
		if !form.wanted {
			continue
		}
		if stem+form.extension == program {
			return fmt.Errorf("the e-graph would overwrite the program %s", program)
		}
		var content bytes.Buffer
		if err := form.write(&content); err != nil {
			return err
		}
		if err := os.WriteFile(stem+form.extension, content.Bytes(), 0o666); err != nil {
			return err
		}
	}
	return nil
}

func writeSVG(ctx context.Context, graph *egraph.Graph, w io.Writer) error {
	var drawing, complaints bytes.Buffer
	if err := graph.WriteDOT(&drawing); err != nil {
		return err
	}
	dot := exec.CommandContext(ctx, "dot", "-Tsvg")
	dot.Stdin, dot.Stdout, dot.Stderr = &drawing, w, &complaints
	if err := dot.Run(); errors.Is(err, exec.ErrNotFound) {
		return errors.New("--to-svg needs Graphviz's dot, which is not on the PATH")
	} else if err != nil {
		return fmt.Errorf("dot: %w: %s", err, &complaints)
	}
	return nil
}
