package lex

import "testing"

func TestSplitterFindsTheEndsOfCommands(t *testing.T) {
	var s Splitter
	for _, c := range []struct {
		line string
		done bool
	}{
		{`(check) ; (`, true}, {`(extract "a ) ;`, false}, {``, false}, {`\" ("`, false}, {`)`, true}, {`(f a"b)`, true}, {`))`, true}, {`(`, false},
	} {
		if s.Feed(c.line) != c.done {
			t.Fatalf("after %q, done is not %v", c.line, c.done)
		}
	}
}
