package rest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"
	"unicode/utf8"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/egglogd/egglogd/engine"
)

// NewDecoder reads a request's body. It is protobuf's JSON, in any encoding that a program's text may have,
// and with durations also as Go writes them, such as "500ms" and "1h". An empty body gives io.EOF.
func (marshaler) NewDecoder(body io.Reader) runtime.Decoder {
	return runtime.DecoderFunc(func(v any) error {
		data, err := io.ReadAll(body)
		if err == nil {
			data, err = asUTF8(data)
		}
		if err != nil {
			return err
		} else if len(bytes.TrimSpace(data)) == 0 {
			return io.EOF
		}
		request := v.(proto.Message)
		if err = protojson.Unmarshal(data, request); err == nil {
			return nil
		}
		d := durations{source: data, decoder: json.NewDecoder(bytes.NewReader(data))}
		if failure := d.object(request.ProtoReflect().Descriptor(), ""); errors.Is(failure, errNoDuration) {
			return failure
		} else if d.copied == 0 {
			return err
		}
		return protojson.Unmarshal(append(d.result, data[d.copied:]...), request)
	})
}

func asUTF8(data []byte) ([]byte, error) {
	if utf8.Valid(data) && !bytes.HasPrefix(data, []byte("\ufeff")) && !bytes.Contains(data[:min(len(data), 2)], []byte{0}) {
		return data, nil
	}
	text, ok := engine.DecodeText(string(data))
	if !ok {
		return nil, errors.New("the body is neither UTF-8 nor UTF-16; save it as UTF-8")
	}
	return []byte(text), nil
}

var errNoDuration = errors.New(`is not a duration; write one such as "1.5s", "500ms" or "1h"`)

// durations copies JSON, and writes the duration fields in it as protobuf wants them, in seconds.
type durations struct {
	source  []byte
	decoder *json.Decoder
	// result holds the source up to copied, rewritten.
	result []byte
	copied int
}

// object reads a message. It looks only into fields that hold one message, which is where requests have durations.
func (d *durations) object(message protoreflect.MessageDescriptor, path string) error {
	if start, err := d.decoder.Token(); start != json.Delim('{') {
		return err // protojson reports what else is here, unless it is null
	}
	for d.decoder.More() {
		key, err := d.decoder.Token()
		if err != nil {
			return err
		}
		name, _ := key.(string)
		field := message.Fields().ByJSONName(name)
		if field == nil {
			field = message.Fields().ByTextName(name)
		}
		switch {
		case field == nil || field.Message() == nil || field.Cardinality() == protoreflect.Repeated || len(path) > 256:
			err = d.decoder.Decode(new(json.RawMessage))
		case field.Message().FullName() == "google.protobuf.Duration":
			err = d.duration(path + name)
		default:
			err = d.object(field.Message(), path+name+".")
		}
		if err != nil {
			return err
		}
	}
	_, err := d.decoder.Token()
	return err
}

func (d *durations) duration(path string) error {
	var raw json.RawMessage
	if err := d.decoder.Decode(&raw); err != nil || string(raw) == "null" || protojson.Unmarshal(raw, &durationpb.Duration{}) == nil {
		return err
	}
	var text string
	_ = json.Unmarshal(raw, &text) // anything but a string is no duration either
	value, err := time.ParseDuration(text)
	if err != nil {
		return fmt.Errorf("%s: %.40s %w", path, raw, errNoDuration)
	}
	seconds, err := protojson.Marshal(durationpb.New(value))
	end := int(d.decoder.InputOffset())
	d.result, d.copied = append(append(d.result, d.source[d.copied:end-len(raw)]...), seconds...), end
	return err
}
