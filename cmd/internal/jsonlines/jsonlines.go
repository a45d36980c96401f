// Package jsonlines prints what egglogd run --json shows: on each line, one of the API's messages under a key.
package jsonlines

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// Encoder is a terminal.Encoder.
type Encoder struct{}

// Output prints a result with its text, or says that the text is left out.
func (Encoder) Output(w *bufio.Writer, out engine.Output, text *string) {
	message := wire.EncodeStructure(out)
	if message.TextOmitted = text == nil; text != nil {
		message.Text = *text
	}
	line(w, "output", message)
}

// Warning prints a warning.
func (Encoder) Warning(w *bufio.Writer, warning engine.Diagnostic) {
	line(w, "warning", wire.EncodeDiagnostic(warning))
}

// Failure prints a fault in a program.
func (Encoder) Failure(w *bufio.Writer, failure *engine.Error) {
	line(w, "failure", &pb.Failure{
		Reason: string(failure.Kind), Message: failure.Error(), Diagnostic: wire.EncodeFault(failure),
		Explanation: wire.EncodeExplanation(failure.Explanation, failure.Explanation != nil && len(failure.Explanation.Steps) > 0),
	})
}

// Abort prints any other error.
func (Encoder) Abort(w *bufio.Writer, err error) {
	line(w, "failure", &pb.Failure{Message: strings.ToValidUTF8(err.Error(), "\uFFFD")})
}

// Done prints the end of a request that has succeeded.
func (Encoder) Done(w *bufio.Writer, result *engine.Result) {
	line(w, "done", &pb.Done{StopReason: wire.EncodeStop(result.Stop), Stats: wire.EncodeReport(result.Stats, result.Report)})
}

func line(w *bufio.Writer, key string, message proto.Message) {
	// A failure here has no status code, and the default one would say that all is well.
	_, failed := message.(*pb.Failure)
	data, _ := protojson.MarshalOptions{EmitDefaultValues: !failed}.Marshal(message) // its strings are valid
	var compact bytes.Buffer
	_ = json.Compact(&compact, data)
	_, _ = fmt.Fprintf(w, "{%q:%s}\n", key, &compact) // the error stays with the writer
}
