// Package lsp is the language server. It knows nothing of the language itself: the engine's Check says what is
// wrong and what each name stands for, and this package finds the programs to check and speaks the protocol.
//
// Notifications take effect in the order in which they arrive. Each request works on a view of the open
// documents as they were when it arrived, beside later messages, and can be cancelled.
package lsp

import (
	"context"
	"errors"
	"io"
	"log"
	"maps"
	"sync"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/egglogd/egglogd/engine"
)

// server holds what the client has told it. Only the goroutine that reads messages uses its fields.
type server struct {
	protocol.UnimplementedServer
	config engine.Config

	// view is the present one. It has no workspace until the client has sent initialize.
	view      view
	publisher *publisher
	shutDown  bool
	// exit is called with the result of Serve.
	exit func(error)
}

var errNoShutdown = errors.New("the client sent exit without shutdown")

// Serve speaks the Language Server Protocol until the client exits or closes its end. Config gives the
// language, and the memory of one check.
func Serve(ctx context.Context, in io.Reader, out io.Writer, config engine.Config) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	conn := jsonrpc2.NewConn(jsonrpc2.NewHeaderStream(duplex{io.NopCloser(in), out}), jsonrpc2.WithCodec(codec{}))
	exited := make(chan error, 1)
	var once sync.Once
	s := &server{config: config, exit: func(err error) { once.Do(func() { exited <- err }) }}
	s.publisher = newPublisher(ctx, protocol.ClientDispatcher(conn))
	conn.Go(ctx, sturdy(protocol.CancelHandler(s.inOrder(protocol.ServerHandler(s, jsonrpc2.MethodNotFoundHandler)))))
	select {
	case err := <-exited:
		return err
	case <-conn.Done():
		s.exit(conn.Err())
		return <-exited
	}
}

type duplex struct {
	io.ReadCloser
	io.Writer
}

// codec is needed because protocol.NewServer, which has its own, would handle even notifications side by side.
type codec struct{}

func (codec) Marshal(v any) ([]byte, error)      { return protocol.Marshal(v) }
func (codec) Unmarshal(data []byte, v any) error { return protocol.Unmarshal(data, v) }

// sturdy keeps two habits of the library from ending the server. It closes the connection when a notification fails. And
// it reuses a request's context at once, while one that is derived from it and can be cancelled may still be watching it.
func sturdy(handle jsonrpc2.Handler) jsonrpc2.Handler {
	return func(ctx context.Context, request *jsonrpc2.Request) (any, error) {
		if request.IsCall() {
			return handle(context.WithoutCancel(ctx), request)
		}
		if _, err := handle(ctx, request); err != nil && !errors.Is(err, jsonrpc2.ErrMethodNotFound) {
			log.Printf("%s: %v", request.Method(), err)
		}
		return nil, nil
	}
}

type viewKey struct{}

// viewOf returns the view on which a request works.
func viewOf(ctx context.Context) view { return ctx.Value(viewKey{}).(view) }

// inOrder holds the client to the protocol's life cycle, and lets a request go its own way once it has its view.
func (s *server) inOrder(handle jsonrpc2.Handler) jsonrpc2.Handler {
	return func(ctx context.Context, request *jsonrpc2.Request) (any, error) {
		method, initialized := request.Method(), s.view.workspace != nil
		switch {
		case !request.IsCall():
			if method != protocol.MethodExit && (!initialized || s.shutDown) {
				return nil, nil
			}
			return handle(ctx, request)
		case !initialized && method != protocol.MethodInitialize:
			return nil, jsonrpc2.NewError(jsonrpc2.Code(protocol.ErrorCodesServerNotInitialized), "the first request must be initialize")
		case s.shutDown || initialized && method == protocol.MethodInitialize:
			return nil, jsonrpc2.Errorf(jsonrpc2.InvalidRequest, "it is too late for %s", method)
		case method == protocol.MethodInitialize || method == protocol.MethodShutdown:
			return handle(ctx, request)
		}
		ctx = context.WithValue(ctx, viewKey{}, s.view)
		jsonrpc2.Async(ctx)
		result, err := handle(ctx, request)
		if ctx.Err() != nil {
			return nil, protocol.ErrRequestCancelled
		}
		return result, err
	}
}

// refusal is the answer to a request that is understood and cannot be met.
func refusal(format string, args ...any) error {
	return jsonrpc2.Errorf(jsonrpc2.Code(protocol.LSPErrorCodesRequestFailed), format, args...)
}

func (s *server) Initialize(_ context.Context, params *protocol.InitializeParams) (*protocol.InitializeResult, error) {
	var roots []string
	folders, _ := params.WorkspaceFolders.Get()
	if root := params.RootURI; len(folders) == 0 && root != nil { //nolint:staticcheck // older clients send only this
		folders = []protocol.WorkspaceFolder{{URI: *root}}
	}
	for _, folder := range folders {
		if folder.URI.IsFile() {
			roots = append(roots, pathOf(folder.URI))
		}
	}
	s.view = view{workspace: newWorkspace(roots, s.config)}
	yes := protocol.Boolean(true)
	return &protocol.InitializeResult{
		ServerInfo: protocol.ServerInfo{Name: "egglogd"},
		Capabilities: protocol.ServerCapabilities{
			TextDocumentSync:   &protocol.TextDocumentSyncOptions{OpenClose: new(true), Change: new(protocol.TextDocumentSyncKindFull), Save: yes},
			CompletionProvider: &protocol.CompletionOptions{TriggerCharacters: []string{"(", "$", ":"}},
			RenameProvider:     &protocol.RenameOptions{PrepareProvider: new(true)},
			HoverProvider:      yes, DefinitionProvider: yes, ReferencesProvider: yes, DocumentHighlightProvider: yes,
			DocumentSymbolProvider: yes, WorkspaceSymbolProvider: yes, DocumentFormattingProvider: yes,
			SemanticTokensProvider: &protocol.SemanticTokensOptions{Legend: legend, Full: yes},
		},
	}, nil
}

func (s *server) Shutdown(context.Context) error {
	s.shutDown = true
	s.publisher.cancel()
	return nil
}

func (s *server) Exit(context.Context) error {
	if s.shutDown {
		s.exit(nil)
	} else {
		s.exit(errNoShutdown)
	}
	return nil
}

// setDocument makes a new view, in which a document has a text or, if f is nil, is closed.
func (s *server) setDocument(document uri.URI, f *file) {
	open := map[string]*file{}
	maps.Copy(open, s.view.open)
	if open[pathOf(document)] = f; f == nil {
		delete(open, pathOf(document))
	}
	s.view.open = open
	s.publisher.schedule(s.view)
}

// diskChanged is for the moments at which files are likely to have come or gone.
func (s *server) diskChanged() {
	s.view.workspace.folders.expire()
	s.publisher.schedule(s.view)
}

func (s *server) DidOpen(_ context.Context, params *protocol.DidOpenTextDocumentParams) error {
	document := params.TextDocument
	s.setDocument(document.URI, newDocument(document.URI, document.Version, document.Text))
	s.diskChanged()
	return nil
}

func (s *server) DidChange(_ context.Context, params *protocol.DidChangeTextDocumentParams) error {
	document := params.TextDocument
	for _, change := range params.ContentChanges {
		whole, ok := change.(*protocol.TextDocumentContentChangeWholeDocument)
		if !ok {
			return errors.New("the server has asked for whole documents, and got a part of one")
		}
		s.setDocument(document.URI, newDocument(document.URI, document.Version, whole.Text))
	}
	return nil
}

func (s *server) DidClose(_ context.Context, params *protocol.DidCloseTextDocumentParams) error {
	s.setDocument(params.TextDocument.URI, nil)
	return nil
}

func (s *server) DidSave(context.Context, *protocol.DidSaveTextDocumentParams) error {
	s.diskChanged()
	return nil
}

func (s *server) DidChangeWatchedFiles(context.Context, *protocol.DidChangeWatchedFilesParams) error {
	s.diskChanged()
	return nil
}
