package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"

	"google.golang.org/grpc"

	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// echoService answers Optimize with the terms that it is given.
type echoService struct {
	pb.UnimplementedSaturationServiceServer
}

func (echoService) Optimize(_ context.Context, request *pb.OptimizeRequest) (*pb.OptimizeResponse, error) {
	reply := &pb.OptimizeResponse{}
	for _, text := range request.GetTerms() {
		reply.Results = append(reply.Results, &pb.Result{Text: text})
	}
	return reply, nil
}

// serveEcho prints an address on loopback, and serves it with gRPC's defaults until standard input ends.
func serveEcho() error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s := grpc.NewServer()
	pb.RegisterSaturationServiceServer(s, echoService{})
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		s.Stop()
	}()
	fmt.Println(listener.Addr())
	return s.Serve(listener)
}

// withEcho runs work with a client of an echo server in another process.
func withEcho(work func(pb.SaturationServiceClient) error) (err error) {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.Command(self, "-echo")
	cmd.Stderr = os.Stderr
	input, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, input.Close(), cmd.Wait()) }()
	address, err := bufio.NewReader(output).ReadString('\n')
	if err != nil {
		return fmt.Errorf("the echo server did not start: %w", err)
	}
	conn, err := wire.Dial(strings.TrimSpace(address), "", nil)
	if err != nil {
		return err
	}
	return errors.Join(work(pb.NewSaturationServiceClient(conn)), conn.Close())
}
