package jsonlines

import (
	"bufio"
	"errors"
	"strings"
	"testing"
)

func TestAnyMessageStaysOnOneLineOfValidJSON(t *testing.T) {
	var text strings.Builder
	w := bufio.NewWriter(&text)
	Encoder{}.Abort(w, errors.New("no \"file\"\n\xff"))
	if err := w.Flush(); err != nil || text.String() != `{"failure":{"message":"no \"file\"\n`+"\uFFFD\"}}\n" {
		t.Errorf("got %q and %v", &text, err)
	}
}
