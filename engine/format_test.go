package engine

import (
	"context"
	"errors"
	"strings"
	"testing"
)

func TestFormattedLanguageTestsPrintTheSame(t *testing.T) {
	for _, c := range readChunks(t) {
		if c.errorLine != 0 {
			continue
		}
		formatted, err := Format(t.Context(), FormatRequest{Program: c.program}, Config{})
		if err != nil {
			t.Fatalf("%s: %v", c.title, err)
		}
		result, err := New(Config{Dialect: c.dialects[0]}).Run(t.Context(), Request{Program: formatted, Files: c.files})
		if got := textOf(t, result.Outputs); err != nil || got != c.prints {
			t.Errorf("%s gives %v\n%s", c.title, err, got)
		}
	}
}

func TestFormatObeysItsContextAndItsMemory(t *testing.T) {
	request, pool := FormatRequest{Name: "many.egg", Program: strings.Repeat("(f 1)", 100_000)}, &quota{size: 1 << 20}
	_, err := Format(t.Context(), request, Config{Pool: pool})
	if failure, ok := errors.AsType[*Error](err); !ok || failure.Kind != KindMemory || pool.used.Load() != 0 {
		t.Errorf("got %v, with %d bytes kept", err, pool.used.Load())
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Format(ctx, request, Config{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
