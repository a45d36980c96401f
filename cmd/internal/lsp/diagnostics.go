package lsp

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"go.lsp.dev/protocol"
	"go.lsp.dev/uri"

	"github.com/egglogd/egglogd/engine/analysis"
)

const (
	// typingPause is how long a text must stay the same before it is checked.
	typingPause = 100 * time.Millisecond
	// maxProgramsWhileTyping bounds the work of one keystroke in a file that many programs include.
	maxProgramsWhileTyping = 16
	// maxDiagnostics is the most that are sent for one file.
	maxDiagnostics = 1000
)

// publisher sends the diagnostics of the latest view, and abandons its work on an earlier one.
type publisher struct {
	ctx    context.Context
	client protocol.Client
	// cancel abandons the latest work. Only the goroutine that reads messages uses it.
	cancel context.CancelFunc

	mu sync.Mutex
	// shown has the files for which the client holds diagnostics.
	shown map[uri.URI]bool
}

func newPublisher(ctx context.Context, client protocol.Client) *publisher {
	return &publisher{ctx: ctx, client: client, cancel: func() {}, shown: map[uri.URI]bool{}}
}

func (p *publisher) schedule(v view) {
	p.cancel()
	ctx, cancel := context.WithCancel(p.ctx)
	p.cancel = cancel
	time.AfterFunc(typingPause, func() {
		defer cancel()
		if ctx.Err() != nil {
			return
		}
		if all, err := diagnose(ctx, v); err == nil {
			p.publish(ctx, all)
		}
	})
}

func (p *publisher) publish(latest context.Context, all map[*file][]protocol.Diagnostic) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if latest.Err() != nil {
		return
	}
	var messages []*protocol.PublishDiagnosticsParams
	stale := p.shown
	p.shown = map[uri.URI]bool{}
	for f, diagnostics := range all {
		delete(stale, f.uri)
		p.shown[f.uri] = true
		messages = append(messages, &protocol.PublishDiagnosticsParams{URI: f.uri, Version: f.version, Diagnostics: diagnostics})
	}
	for document := range stale {
		_ = p.client.PublishDiagnostics(p.ctx, &protocol.PublishDiagnosticsParams{URI: document, Diagnostics: []protocol.Diagnostic{}})
	}
	for _, message := range messages {
		_ = p.client.PublishDiagnostics(p.ctx, message) // a failure ends the connection
	}
}

// diagnose returns the diagnostics of each open document, and the errors of the other files of their programs.
func diagnose(ctx context.Context, v view) (map[*file][]protocol.Diagnostic, error) {
	result, all, checked := map[*file][]protocol.Diagnostic{}, v.includers(), map[*file][]*program{}
	for _, path := range slices.Sorted(maps.Keys(v.open)) {
		f := v.open[path]
		programs, err := v.programsOf(ctx, all, f, maxProgramsWhileTyping)
		if err != nil {
			return nil, err
		}
		result[f] = diagnosticsOf(v, f, programs, true)
		for _, p := range programs {
			for other := range p.uses {
				if v.open[other.path] == nil && !slices.Contains(checked[other], p) {
					checked[other] = append(checked[other], p)
				}
			}
		}
	}
	for f, programs := range checked {
		if errors := diagnosticsOf(v, f, programs, false); len(errors) > 0 {
			result[f] = errors
		}
	}
	return result, nil
}

// diagnosticsOf gives the errors that any of some programs has in a file, and the warnings that all of them have.
// A ruleset that one program never runs may well be run by another.
func diagnosticsOf(v view, f *file, programs []*program, warnings bool) []protocol.Diagnostic {
	type key struct {
		start int
		code  string
	}
	type found struct {
		analysis.Finding
		in []*program
	}
	findings := map[key]*found{}
	for _, p := range programs {
		for _, finding := range p.Findings {
			if p.files[finding.File] != f {
				continue
			}
			k := key{finding.Start, finding.Code}
			if findings[k] == nil {
				findings[k] = &found{Finding: finding}
			}
			if !slices.Contains(findings[k].in, p) {
				findings[k].in = append(findings[k].in, p)
			}
		}
	}
	diagnostics := []protocol.Diagnostic{}
	for _, k := range slices.SortedFunc(maps.Keys(findings), func(a, b key) int { return cmp.Or(a.start-b.start, strings.Compare(a.code, b.code)) }) {
		finding, severity := findings[k], protocol.DiagnosticSeverityError
		everywhere, message := len(finding.in) == len(programs), strings.TrimSuffix(finding.Message+"\n"+finding.Hint, "\n")
		if finding.Severity != analysis.Error {
			if severity = protocol.DiagnosticSeverityWarning; !warnings || !everywhere {
				continue
			}
		} else if !everywhere {
			message += "\n(as " + v.nameOf(finding.in[0].main) + " includes this file)"
		}
		diagnostics = append(diagnostics, protocol.Diagnostic{
			Range: f.rangeOf(finding.Start, finding.End), Severity: severity, Code: protocol.String(finding.Code),
			Source: protocol.NewOptional("egglogd"), Message: protocol.String(message),
		})
	}
	if len(diagnostics) > maxDiagnostics {
		slices.SortStableFunc(diagnostics, func(a, b protocol.Diagnostic) int { return cmp.Compare(a.Severity, b.Severity) })
	}
	return diagnostics[:min(len(diagnostics), maxDiagnostics)]
}
