// Package otlp sends a server's traces where OpenTelemetry's variables say. It decides only whether to trace, and by which
// protocol. OpenTelemetry's libraries read the other variables, such as those for the sampler, headers and certificates.
package otlp

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/go-logr/logr"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
)

// setting returns an exporter's variable for traces, or else the one for all signals.
func setting(name string) string {
	return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
}

// chosenProtocol returns the protocol by which to export, or "" if tracing is off.
func chosenProtocol() (string, error) {
	exporter, protocol := strings.ToLower(os.Getenv("OTEL_TRACES_EXPORTER")), cmp.Or(strings.ToLower(setting("PROTOCOL")), "http/protobuf")
	switch {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"), exporter == "none", exporter == "" && setting("ENDPOINT") == "":
		return "", nil
	case exporter != "" && exporter != "otlp":
		return "", fmt.Errorf("OTEL_TRACES_EXPORTER is %q, but must be otlp or none", exporter)
	case protocol != "grpc" && protocol != "http/protobuf":
		return "", fmt.Errorf("the OTLP protocol is %q, but must be grpc or http/protobuf", protocol)
	}
	return protocol, nil
}

// Start returns a provider, which must be shut down, or nil if tracing is off. The libraries' complaints go to the log.
func Start(ctx context.Context, version string, log *slog.Logger) (*sdk.TracerProvider, error) {
	protocol, err := chosenProtocol()
	if protocol == "" {
		return nil, err
	}
	otel.SetLogger(logr.FromSlogHandler(log.Handler()).V(8)) // which leaves only its errors
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("not traced", "error", err.Error()) }))
	about, err := resource.New(ctx, resource.WithAttributes(attribute.String("service.name", "egglogd"), attribute.String("service.version", version)),
		resource.WithTelemetrySDK(), resource.WithFromEnv())
	if err != nil {
		return nil, err
	}
	var exporter sdk.SpanExporter
	if protocol == "grpc" {
		exporter, err = otlptracegrpc.New(ctx)
	} else {
		exporter, err = otlptracehttp.New(ctx)
	}
	if err != nil {
		return nil, err
	}
	return sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(about)), nil
}
