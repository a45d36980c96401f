package statuses

import (
	"encoding/base64"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/protoadapt"

	"github.com/egglogd/egglogd/engine"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// maxStatusBytes bounds a status as gRPC sends it. It travels in the trailers, of
// which many clients and proxies accept only 8 KiB, with all their other fields.
const maxStatusBytes = 6<<10 - 256

// trailerBytes is the size of a status in the trailers. They hold its message with
// percent escapes, and the whole status again, with its details, in base64.
func trailerBytes(outcome *status.Status) int {
	size := base64.RawStdEncoding.EncodedLen(proto.Size(outcome.Proto()))
	for _, c := range []byte(outcome.Message()) {
		if size++; c < ' ' || c > '~' || c == '%' {
			size += 2
		}
	}
	return size
}

// Fitted returns a status that fits the trailers, by leaving out a certificate and shortening its longest texts.
func Fitted(outcome *status.Status) *status.Status {
	short := outcome
	for most := 3072; trailerBytes(short) > maxStatusBytes && most > 16; most = most * 3 / 4 {
		short = withShortTexts(outcome, most)
	}
	return short
}

func withShortTexts(outcome *status.Status, most int) *status.Status {
	var details []protoadapt.MessageV1
	for _, detail := range outcome.Details() {
		switch d := detail.(type) {
		case *errdetails.ErrorInfo:
			for key, value := range d.GetMetadata() {
				d.Metadata[key] = shortened(value, most)
			}
		case *pb.Explanation:
			shortenExplanation(d, most)
		case *pb.Diagnostic:
			d.File, d.Message, d.Hint = shortened(d.GetFile(), most), shortened(d.GetMessage(), most), shortened(d.GetHint(), most)
			if d.Subject = shortened(d.GetSubject(), most); len(d.GetExcerpt()) > most {
				d.Excerpt, d.Caret = "", 0 // the caret would no longer point at the right place
			}
		}
		if message, ok := detail.(protoadapt.MessageV1); ok {
			details = append(details, message)
		}
	}
	plain := status.New(outcome.Code(), shortened(outcome.Message(), most))
	if detailed, err := plain.WithDetails(details...); err == nil {
		return detailed
	}
	return plain
}

// shortenExplanation keeps the first rules, and the first and last lines of the text.
func shortenExplanation(e *pb.Explanation, most int) {
	e.Certificate = nil
	size := 0
	for i, rule := range e.GetRules() {
		if size += proto.Size(rule); size > most/2 {
			e.Rules, e.Truncated = e.GetRules()[:i], true
			break
		}
	}
	if text := e.GetText(); len(text) > most {
		start, end := text[:most*3/4], text[len(text)-most/4:]
		_, end, _ = strings.Cut(end, "\n")
		if last := strings.LastIndexByte(start, '\n'); last >= 0 {
			start = start[:last]
		}
		e.Text, e.Truncated = strings.ToValidUTF8(start, "")+"\n…\n"+end, true
	}
}

// shortened leaves out the middle of a long text, since both its start and its end may name the cause.
func shortened(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most*3/4], "") + " … " + strings.ToValidUTF8(text[len(text)-most/4:], "")
}

// maxFailureCertificate bounds the memory of the certificate that comes with an error, for which no tenant is charged.
const maxFailureCertificate = 4 << 20

// explanationOfFailure converts the explanation that comes with an error.
func explanationOfFailure(e *engine.Explanation) *pb.Explanation {
	_, memory := wire.ExplanationSize(e)
	return wire.EncodeExplanation(e, memory <= maxFailureCertificate)
}
