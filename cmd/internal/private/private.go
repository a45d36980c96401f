// Package private runs a server for the one program that has started it.
//
// The server's sockets and its store lie in a new folder that only its user can enter. It ends with that
// program, however the program ends, and leaves nothing behind.
package private

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"github.com/egglogd/egglogd/server"
)

// The names in the folder. The Python package knows relaySocket.
const (
	grpcSocket  = "grpc"
	relaySocket = "relay"
	dataFolder  = "data"
)

// Serve starts a server and writes its gRPC address to announce, as a line. It returns when ctx ends, when
// lifeline does, or when the parent process has. It does not wait for requests, whose results nobody
// wants any more, so the process must then exit.
func Serve(ctx context.Context, config server.Config, lifeline io.Reader, announce io.Writer) (err error) {
	ctx, end := context.WithCancel(ctx)
	defer end()
	go func() {
		_, _ = io.Copy(io.Discard, lifeline) // an error ends the lifeline too
		end()
	}()
	go watchParent(ctx, os.Getppid(), end)

	folder, err := os.MkdirTemp(socketHome(os.TempDir()), "egglogd-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	config.Socket, config.DataDir = filepath.Join(folder, grpcSocket), filepath.Join(folder, dataFolder)
	config.ReaderTimeout = 365 * 24 * time.Hour // a program that stands in a debugger holds up only itself
	s, err := server.Listen(config)
	if err != nil {
		return err
	}
	listener, err := net.Listen("unix", filepath.Join(folder, relaySocket))
	if err != nil {
		return err
	}
	address, failed := "unix:"+config.Socket, make(chan error, 2)
	go func() { failed <- s.Serve(context.WithoutCancel(ctx)) }()
	go func() { failed <- relay(listener, s) }()
	if _, err := fmt.Fprintln(announce, address); err != nil {
		return nil //nolint:nilerr // the program has ended already, which is no failure
	}
	select {
	case <-ctx.Done():
		return nil
	case err := <-failed:
		return err
	}
}

// watchParent calls end once the process has another parent. The lifeline alone would not do, since the
// parent's forks inherit it.
func watchParent(ctx context.Context, parent int, end func()) {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	for os.Getppid() == parent {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
	end()
}

// socketHome returns the folder for temporary files, if a socket in it can be named in a gRPC address as it is.
// A socket's whole path may have only 103 bytes on macOS.
func socketHome(temporary string) string {
	if regexp.MustCompile(`^/\w[\w./-]*$`).MatchString(temporary) && len(temporary) <= 75 {
		return temporary
	}
	return "/tmp"
}
