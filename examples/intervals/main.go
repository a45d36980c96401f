// Intervals is an egglogd server whose programs have interval arithmetic, which is written in Go.
//
//	go run ./examples/intervals -data ./sessions
//	egglogd run --server localhost:50051 examples/intervals/bounds.egg
package main

import (
	"context"
	"flag"
	"log"
	"os"
	"os/signal"

	"github.com/egglogd/egglogd/server"
)

func main() {
	var config server.Config
	flag.StringVar(&config.GRPCAddr, "grpc", "localhost:50051", "the `address` for gRPC")
	flag.StringVar(&config.HTTPAddr, "http", "localhost:8080", "the `address` for REST")
	flag.StringVar(&config.AdminAddr, "admin", "localhost:9090", "the `address` for metrics")
	flag.StringVar(&config.DataDir, "data", "sessions", "the `folder` that holds the sessions")
	flag.Parse()
	if err := serve(config); err != nil {
		log.Fatal(err)
	}
}

func serve(config server.Config) (err error) {
	if config.Extensions, err = extensions(); err != nil {
		return err
	}
	s, err := server.Listen(config)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	return s.Serve(ctx)
}
