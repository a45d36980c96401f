package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/egglogd/egglogd/internal/apikey"
	"github.com/egglogd/egglogd/internal/wire"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// server is a running egglogd serve, with a client for each of its tenants.
type server struct {
	GRPC, HTTP, Admin string
	tenants           []*client
	cmd               *exec.Cmd
}

// serve runs work on a server that has a tenant for each of the quotas, which are YAML fields.
// It returns the process's peak resident bytes.
func (b *bench) serve(memory int64, quotas []string, work func(*server) error, flags ...string) (peak int64, err error) {
	s, config := &server{}, "tenants:\n"
	for i, quota := range quotas {
		c := &client{key: apikey.New()}
		s.tenants = append(s.tenants, c)
		config += fmt.Sprintf("- {name: t%d, api_keys: [%q], iterations_per_request: 1_000_000_000, iterations_per_minute: 1_000_000_000, %s}\n",
			i, apikey.DigestOf(c.key), quota)
	}
	file := filepath.Join(b.scratch, "tenants.yaml")
	if err := os.WriteFile(file, []byte(config), 0o600); err != nil {
		return 0, err
	}
	data, err := os.MkdirTemp(b.scratch, "data")
	if err != nil {
		return 0, err
	}
	s.cmd = exec.Command(b.binary, "serve", "--config", file, "--memory", strconv.FormatInt(memory, 10),
		"--data-dir", data, "--grpc-addr=127.0.0.1:0", "--http-addr=127.0.0.1:0", "--admin-addr=127.0.0.1:0")
	s.cmd.Args = append(s.cmd.Args, flags...)
	logs, err := s.cmd.StderrPipe()
	if err != nil {
		return 0, err
	}
	if err := s.cmd.Start(); err != nil {
		return 0, err
	}
	if err = s.connect(logs); err == nil {
		err = work(s)
	}
	for _, c := range s.tenants {
		if c.conn != nil {
			err = errors.Join(err, c.conn.Close())
		}
	}
	err = errors.Join(err, s.cmd.Process.Signal(syscall.SIGTERM), s.cmd.Wait())
	if usage, ok := s.cmd.ProcessState.SysUsage().(*syscall.Rusage); ok {
		peak = usage.Maxrss << 10
	}
	return peak, err
}

// connect reads the addresses from the log's first line.
func (s *server) connect(logs io.Reader) error {
	lines := bufio.NewReader(logs)
	line, err := lines.ReadBytes('\n')
	go func() {
		for line, err := "", error(nil); err == nil; line, err = lines.ReadString('\n') {
			if strings.Contains(line, `"level":"ERROR"`) {
				fmt.Fprint(os.Stderr, line)
			}
		}
	}()
	if err != nil || json.Unmarshal(line, s) != nil || s.GRPC == "" {
		return fmt.Errorf("the server did not start: %s", line)
	}
	for _, c := range s.tenants {
		if c.conn, err = wire.Dial(s.GRPC, c.key, nil); err != nil {
			return err
		}
		c.SaturationServiceClient = pb.NewSaturationServiceClient(c.conn)
	}
	return nil
}

// fetch makes an HTTP call, as the given tenant if there is one.
func fetch(ctx context.Context, as *client, method, url, body string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://"+url, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	if request.Header.Set("Content-Type", "application/json"); as != nil {
		request.Header.Set("Authorization", "Bearer "+as.key)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", url, response.Status, data)
	}
	return string(data), err
}

// heapGauge names the one gauge that is not a metric.
const heapGauge = "live_heap_bytes"

// gauges collects the server's garbage and returns its metrics that have no labels.
func (s *server) gauges(ctx context.Context) (map[string]float64, error) {
	http.DefaultClient.CloseIdleConnections()
	var profile string
	for range 2 { // pooled buffers outlive one collection
		var err error
		if profile, err = fetch(ctx, nil, http.MethodGet, s.Admin+"/debug/pprof/heap?gc=1&debug=1", ""); err != nil {
			return nil, err
		}
	}
	// The profile states the heap as it was right after the collection. The metric of the heap would also count the
	// garbage of writing the profile, which grows with the number of call stacks that the server has ever sampled.
	_, live, _ := strings.Cut(profile, "# HeapAlloc = ")
	live, _, _ = strings.Cut(live, "\n")
	text, err := fetch(ctx, nil, http.MethodGet, s.Admin+"/metrics", "")
	text += heapGauge + " " + live
	values := map[string]float64{}
	for line := range strings.Lines(text) {
		if name, number, ok := strings.Cut(strings.TrimSpace(line), " "); ok {
			values[name], _ = strconv.ParseFloat(number, 64) // comments read as zero
		}
	}
	return values, err
}
