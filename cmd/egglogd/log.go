package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"path"
	"runtime"

	"google.golang.org/grpc/grpclog"
)

// captureLibraryLogs keeps the libraries from writing plain text among the lines of JSON.
func captureLibraryLogs(log *slog.Logger) {
	slog.SetDefault(log)
	grpclog.SetLoggerV2(grpcLog{grpclog.NewLoggerV2(io.Discard, io.Discard, io.Discard), log})
}

// grpcLog notes where gRPC and its gateway report errors. Most come from clients that hang up, and the calls' own
// lines say so. The text is left out, because it may quote a request.
type grpcLog struct {
	grpclog.LoggerV2
	log *slog.Logger
}

func (l grpcLog) Error(...any)          { l.note() }
func (l grpcLog) Errorln(...any)        { l.note() }
func (l grpcLog) Errorf(string, ...any) { l.note() }

func (l grpcLog) note() {
	if !l.log.Enabled(context.Background(), slog.LevelDebug) {
		return
	}
	for depth := 2; ; depth++ {
		if _, file, line, ok := runtime.Caller(depth); !ok || path.Base(path.Dir(file)) != "grpclog" {
			l.log.Debug("library error", "source", fmt.Sprint(path.Base(file), ":", line))
			return
		}
	}
}
