package otlp

import (
	"strings"
	"testing"
)

func TestTracingIsOffUnlessAVariableAsksForIt(t *testing.T) {
	const endpoint = "OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:1 "
	for variables, want := range map[string]string{
		"":                                     "",
		"OTEL_SERVICE_NAME=a":                  "",
		endpoint:                               "http/protobuf",
		endpoint + "OTEL_SDK_DISABLED=TRUE":    "",
		endpoint + "OTEL_TRACES_EXPORTER=none": "",
		"OTEL_TRACES_EXPORTER=otlp":            "http/protobuf",
		"OTEL_TRACES_EXPORTER=zipkin":          "refused",
		"OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=x": "http/protobuf",
		endpoint + "OTEL_EXPORTER_OTLP_PROTOCOL=http/json":                                         "refused",
		endpoint + "OTEL_EXPORTER_OTLP_PROTOCOL=http/json OTEL_EXPORTER_OTLP_TRACES_PROTOCOL=grpc": "grpc",
	} {
		t.Run("", func(t *testing.T) {
			for _, variable := range strings.Fields(variables) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv(name, value)
			}
			got, err := chosenProtocol()
			if err != nil {
				got = "refused"
			}
			if got != want {
				t.Errorf("%s: got %q, want %q", variables, got, want)
			}
		})
	}
}
