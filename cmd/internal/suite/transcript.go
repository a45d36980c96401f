package suite

import (
	"errors"
	"strings"

	"github.com/egglogd/egglogd/engine"
)

// maxTranscript is the most that is kept of what a file prints. A small term can print as gigabytes.
const maxTranscript = 64 << 10

// transcript holds the start of a file's results and warnings until its turn comes to be reported.
type transcript struct {
	text []byte
	cut  bool
}

var errCut = errors.New("the transcript is full")

func (t *transcript) Write(data []byte) (int, error) {
	n := min(len(data), maxTranscript-len(t.text))
	if t.text = append(t.text, data[:n]...); n < len(data) {
		t.cut = true
		return n, errCut
	}
	return n, nil
}

func (t *transcript) output(out engine.Output) error {
	if !t.cut {
		_, err := out.WriteTo(t)
		t.cut = err != nil
	}
	return nil
}

func (t *transcript) warning(d engine.Diagnostic) error {
	if !t.cut {
		d.Message = "warning: " + d.Message
		_, _ = t.Write([]byte(d.Report())) // it notes the cut itself
	}
	return nil
}

func (t *transcript) String() string {
	if t.cut {
		return strings.ToValidUTF8(string(t.text), "") + "…\n(the rest is left out; egglogd run prints it all)\n"
	}
	return string(t.text)
}
