package main

import (
	"context"
	"io"

	"github.com/egglogd/egglogd/cmd/internal/jsonlines"
	"github.com/egglogd/egglogd/cmd/internal/remote"
	"github.com/egglogd/egglogd/cmd/internal/run"
	"github.com/egglogd/egglogd/engine"
)

// service gives egglogd run what the command egglog lacks.
type service struct{ jsonlines.Encoder }

func (service) Open(ctx context.Context, target run.Target, config engine.Config) (run.Session, error) {
	return remote.Open(ctx, remote.Target(target), config)
}

func (service) Load(ctx context.Context, target run.Target, snapshot io.Reader) (run.Session, error) {
	return remote.Load(ctx, remote.Target(target), 0, snapshot)
}
