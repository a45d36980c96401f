package terminal

import (
	"strings"
	"testing"

	"github.com/egglogd/egglogd/engine"
)

func TestOnlyBareWordsAreMeantForThePrompt(t *testing.T) {
	for line, want := range map[string]word{
		"help\n": helpWord, " ? \n": helpWord, "EXIT\n": exitWord, "quit\n": exitWord, ":q\n": exitWord,
		"(exit)\n": noWord, "exit now\n": noWord, "\n": noWord,
	} {
		if got := wordOf(line); got != want {
			t.Errorf("%q is word %d, want %d", line, got, want)
		}
	}
}

func TestTheExampleInTheHelpRuns(t *testing.T) {
	var out strings.Builder
	terminal := Terminal{Runner: engine.New(engine.Config{}), Stdout: &out, Stderr: &out}
	if err := terminal.RunStream(t.Context(), strings.NewReader(helpExample)); err != nil || !strings.HasPrefix(out.String(), "(Num 3)\n") {
		t.Errorf("%v\n%s", err, &out)
	}
}
