package terminal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"time"

	"github.com/peterh/liner"
	"golang.org/x/term"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/machine"
)

// IsTerminal reports whether a person is at the other end of a file.
func IsTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

// WidthOf returns what Terminal.Width wants for a file: nil unless it is a terminal that can redraw a line.
func WidthOf(file *os.File) func() int {
	if !IsTerminal(file) || os.Getenv("TERM") == "dumb" {
		return nil
	}
	return func() int {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			return width
		}
		return 80
	}
}

// Prompt reads commands from the terminal, with line editing and a history, until exit or Ctrl-D.
func (t *Terminal) Prompt(ctx context.Context) error {
	// A Ctrl-C that falls between a prompt and a run must not end the session.
	stray := make(chan os.Signal, 1)
	signal.Notify(stray, os.Interrupt)
	defer signal.Stop(stray)
	cooked, modeErr := liner.TerminalMode()
	editor := liner.NewLiner()
	defer editor.Close() //nolint:errcheck // it only restores the terminal
	editor.SetCtrlCAborts(true)
	editor.SetMultiLineMode(true)
	editing, _ := liner.TerminalMode()
	saveHistory := keepHistory(editor)
	_, _ = fmt.Fprint(t.Stderr, greeting)
	for lines := 0; ; {
		program, err := readCommand(editor)
		switch {
		case errors.Is(err, io.EOF):
			_, _ = fmt.Fprintln(t.Stderr)
			return nil
		case errors.Is(err, liner.ErrPromptAborted):
			continue
		case err != nil:
			return err
		case wordOf(program) == exitWord:
			return nil
		case wordOf(program) == helpWord:
			_, _ = fmt.Fprint(t.Stderr, help)
			continue
		}
		saveHistory() // now, since a closed window leaves no time for it
		if modeErr == nil {
			_ = cooked.ApplyMode() // a terminal that refuses is still usable
		}
		err = t.runAttended(ctx, engine.Request{Name: "<input>", Program: program, LinesBefore: lines})
		if modeErr == nil {
			_ = editing.ApplyMode()
		}
		if lines += strings.Count(program, "\n"); errors.Is(err, ErrFailed) {
			_, _ = fmt.Fprint(t.Stderr, wordHint(program))
		} else if err != nil {
			t.report(t.explain(err))
		}
	}
}

// readCommand reads lines until no list is open.
func readCommand(editor *liner.State) (string, error) {
	var splitter engine.Splitter
	program := ""
	for prompt := "> "; ; prompt = "… " {
		line, err := editor.Prompt(prompt)
		if err != nil {
			return "", err
		}
		if program += line + "\n"; !splitter.Feed(line) {
			continue
		}
		if entry := oneLine(program); entry != "" {
			editor.AppendHistory(entry)
		}
		return program, nil
	}
}

// oneLine writes a command as one line of the history that means the same. Only a comment on its last line stays.
func oneLine(program string) string {
	var line []byte
	inString := false
	for rest := strings.TrimSpace(program); rest != ""; {
		c := rest[0]
		switch rest = rest[1:]; {
		case inString && c == '\n':
			line = append(line, `\n`...)
		case inString && c == '\\' && rest != "" && rest[0] != '\n':
			line, rest = append(line, c, rest[0]), rest[1:]
		case !inString && c == ';':
			end := strings.IndexByte(rest, '\n')
			if end < 0 {
				return string(line) + ";" + rest
			}
			rest = rest[end:]
		case c == '\n':
			line, rest = append(bytes.TrimRight(line, " \t"), ' '), strings.TrimLeft(rest, " \t")
		default:
			line, inString = append(line, c), inString != (c == '"')
		}
	}
	return string(line)
}

// keepHistory reads the history, and returns a function that writes it. It is a convenience, so errors are passed over.
func keepHistory(editor *liner.State) (save func()) {
	folder, err := machine.StateDir()
	if err != nil {
		return func() {}
	}
	name := filepath.Join(folder, "history")
	if data, err := os.ReadFile(name); err == nil {
		_, _ = editor.ReadHistory(strings.NewReader(string(data)))
	}
	return func() {
		var history strings.Builder
		if _, err := editor.WriteHistory(&history); err == nil && os.MkdirAll(folder, 0o700) == nil {
			_ = os.WriteFile(name, []byte(history.String()), 0o600)
		}
	}
}

var errAbandoned = errors.New("abandoned")

// explain says why a command gave no result.
func (t *Terminal) explain(err error) string {
	if !errors.Is(err, errAbandoned) {
		return err.Error() + "\n"
	}
	// Each starts a line, since a result may have been cut short.
	if _, embedded := t.Runner.(*engine.Engine); embedded {
		return "\nabandoned: the session is as it was before this command\n"
	}
	return "\nabandoned: the server undoes this command, unless it has already finished it\n"
}

// runAttended lets Ctrl-C end saturation at its last whole iteration, and a second one abandon the request.
func (t *Terminal) runAttended(ctx context.Context, request engine.Request) error {
	signals, interrupt := make(chan os.Signal, 2), make(chan struct{})
	signal.Notify(signals, os.Interrupt)
	defer signal.Stop(signals)
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	go func() {
		var slow <-chan time.Time
		for pressed := false; ; {
			select {
			case <-ctx.Done():
				return
			case <-slow:
				_, _ = fmt.Fprintln(t.Stderr, "\nThis is not saturation. Press Ctrl-C again to abandon the command.")
			case <-signals:
				if pressed {
					abandon(errAbandoned)
					return
				}
				pressed, slow = true, time.After(time.Second)
				close(interrupt)
			}
		}
	}()
	request.Interrupt = interrupt
	return t.run(ctx, request)
}
