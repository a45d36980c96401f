package lsp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/egglogd/egglogd/engine"
)

// editor is a client of a server that runs in this process. It converts positions by code of its own.
type editor struct {
	*testing.T
	protocol.Server
	root string
	// texts has the open documents, by name.
	texts     map[string]string
	versions  map[string]int32
	published chan *protocol.PublishDiagnosticsParams
	marks     map[uri.URI][]protocol.Diagnostic
	conn      jsonrpc2.Conn
	ended     chan error
}

type listener struct {
	protocol.UnimplementedClient
	published chan *protocol.PublishDiagnosticsParams
}

func (l listener) PublishDiagnostics(_ context.Context, params *protocol.PublishDiagnosticsParams) error {
	l.published <- params
	return nil
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// connect starts a server, in a folder with files that are given as names and contents in turn.
func connect(t *testing.T, config engine.Config, files ...string) *editor {
	t.Parallel()
	e := &editor{
		T: t, root: filepath.Join(t.TempDir(), "my rüles"), texts: map[string]string{}, versions: map[string]int32{}, marks: map[uri.URI][]protocol.Diagnostic{},
		published: make(chan *protocol.PublishDiagnosticsParams, 1000), ended: make(chan error, 1),
	}
	for ; len(files) > 0; files = files[2:] {
		e.save(files[0], files[1])
	}
	fromEditor, toServer := io.Pipe()
	fromServer, toEditor := io.Pipe()
	go func() { e.ended <- Serve(t.Context(), fromEditor, toEditor, config) }()
	e.conn = jsonrpc2.NewConn(jsonrpc2.NewHeaderStream(duplex{fromServer, toServer}), jsonrpc2.WithCodec(codec{}))
	e.conn.Go(t.Context(), protocol.ClientHandler(listener{published: e.published}, jsonrpc2.MethodNotFoundHandler))
	e.Server = protocol.ServerDispatcher(e.conn)
	t.Cleanup(func() { must(0, errors.Join(toServer.Close(), toEditor.Close())) })
	return e
}

// start is connect with the folder as the workspace.
func start(t *testing.T, files ...string) *editor {
	return connect(t, engine.Config{}, files...).initialize()
}

func (e *editor) initialize() *editor {
	params := &protocol.InitializeParams{}
	params.WorkspaceFolders = protocol.NewNullable([]protocol.WorkspaceFolder{{URI: uri.File(e.root)}})
	must(e.Initialize(e.Context(), params))
	return e
}

func (e *editor) save(name, text string) {
	path := filepath.Join(e.root, name)
	must(0, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o600)))
}

func (e *editor) id(name string) protocol.TextDocumentIdentifier {
	if strings.HasPrefix(name, "untitled:") {
		return protocol.TextDocumentIdentifier{URI: uri.MustParse(name)}
	}
	return protocol.TextDocumentIdentifier{URI: uri.File(filepath.Join(e.root, name))}
}

func (e *editor) nameOf(document uri.URI) string {
	if !document.IsFile() {
		return string(document)
	}
	return must(filepath.Rel(e.root, document.FsPath()))
}

func (e *editor) text(name string) string {
	if text, ok := e.texts[name]; ok {
		return text
	}
	return string(must(os.ReadFile(filepath.Join(e.root, name))))
}

func (e *editor) open(name string) { e.edit(name, e.text(name)) }

// edit gives a document a text, and opens it if need be.
func (e *editor) edit(name, text string) {
	_, isOpen := e.texts[name]
	e.texts[name] = text
	clear(e.marks)
	if e.versions[name]++; isOpen {
		must(0, e.DidChange(e.Context(), &protocol.DidChangeTextDocumentParams{
			TextDocument:   protocol.VersionedTextDocumentIdentifier{TextDocumentIdentifier: e.id(name), Version: e.versions[name]},
			ContentChanges: []protocol.TextDocumentContentChangeEvent{&protocol.TextDocumentContentChangeWholeDocument{Text: text}},
		}))
	} else {
		document := protocol.TextDocumentItem{URI: e.id(name).URI, LanguageID: "egglog", Version: e.versions[name], Text: text}
		must(0, e.DidOpen(e.Context(), &protocol.DidOpenTextDocumentParams{TextDocument: document}))
	}
}

// at returns the position of the ‸ in a piece of a file.
func (e *editor) at(name, piece string) protocol.TextDocumentPositionParams {
	e.Helper()
	text := e.text(name)
	start := strings.Index(text, strings.Replace(piece, "‸", "", 1))
	if start < 0 {
		e.Fatalf("%s lacks %s", name, piece)
	}
	lines := strings.Split(text[:start+strings.Index(piece, "‸")], "\n")
	position := protocol.Position{Line: uint32(len(lines) - 1), Character: uint32(len(utf16.Encode([]rune(lines[len(lines)-1]))))}
	return protocol.TextDocumentPositionParams{TextDocument: e.id(name), Position: position}
}

func offsetIn(text string, p protocol.Position) int {
	lines := strings.SplitAfter(text, "\n")
	return len(strings.Join(lines[:p.Line], "")) + len(string(utf16.Decode(utf16.Encode([]rune(lines[p.Line]))[:p.Character])))
}

// show describes a range as FILE:LINE:TEXT.
func (e *editor) show(document uri.URI, r protocol.Range) string {
	text := e.text(e.nameOf(document))
	return fmt.Sprintf("%s:%d:%s", e.nameOf(document), r.Start.Line+1, text[offsetIn(text, r.Start):offsetIn(text, r.End)])
}

func (e *editor) showAll(locations []protocol.Location) string {
	var shown []string
	for _, l := range locations {
		shown = append(shown, e.show(l.URI, l.Range))
	}
	return strings.Join(shown, " ")
}

func (e *editor) applied(name string, edits []protocol.TextEdit) string {
	text := e.text(name)
	for _, edit := range slices.Backward(edits) {
		text = text[:offsetIn(text, edit.Range.Start)] + edit.NewText + text[offsetIn(text, edit.Range.End):]
	}
	return text
}

// wantMarks waits until a file has diagnostics whose "SEVERITY FILE:LINE:TEXT MESSAGE" contain the given texts, and no others.
func (e *editor) wantMarks(name string, want ...string) {
	e.Helper()
	var got []string
	for deadline := time.After(time.Minute); ; {
		if marks, ok := e.marks[e.id(name).URI]; ok {
			got = got[:0]
			for _, d := range marks {
				got = append(got, fmt.Sprint([]string{1: "error", 2: "warning"}[d.Severity], " ", e.show(e.id(name).URI, d.Range), " ", d.Message))
			}
			if delete(e.marks, e.id(name).URI); slices.EqualFunc(got, want, strings.Contains) {
				return
			}
		}
		select {
		case params := <-e.published:
			if version, ok := params.Version.Get(); !ok || version == e.versions[e.nameOf(params.URI)] {
				e.marks[params.URI] = params.Diagnostics
			}
		case <-deadline:
			e.Fatalf("%s has the diagnostics %q, want %q", name, got, want)
		}
	}
}

func (e *editor) want(got, want string) {
	e.Helper()
	if got != want {
		e.Errorf("got  %s\nwant %s", got, want)
	}
}
