package cli

import (
	"errors"
	"strings"
	"testing"

	"github.com/egglogd/egglogd/cmd/internal/terminal"
)

func TestTheStatusTellsAWrongCallFromAFailure(t *testing.T) {
	for _, c := range []struct {
		err     error
		status  int
		printed string
	}{
		{nil, 0, ""},
		{terminal.ErrFailed, 1, ""},
		{errors.New("no such file"), 1, "egglog: no such file\n"},
		{Usagef("no such flag"), 2, "egglog: no such flag\n"},
	} {
		var stderr strings.Builder
		if status := Conclude(&stderr, "egglog", c.err); status != c.status || stderr.String() != c.printed {
			t.Errorf("%v: got %d and %q", c.err, status, &stderr)
		}
	}
}

func TestAFlagWinsOverItsVariable(t *testing.T) {
	t.Setenv("EGGLOGD_FIRST_WORD", "b")
	t.Setenv("EGGLOGD_SECOND_WORD", "b")
	first, second := OneOf{Words: []string{"a", "b", "c"}}, OneOf{Words: []string{"a", "b", "c"}}
	flags := NewFlags("egglog", "")
	flags.Var(&first, "first-word", "")
	flags.Var(&second, "second-word", "")
	if err := ParseFlags(flags, []string{"--second-word", "c"}); err != nil || first.String() != "b" || second.String() != "c" {
		t.Errorf("got %s, %s and %v", &first, &second, err)
	}
}
