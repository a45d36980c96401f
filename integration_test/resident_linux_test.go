package integration

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/egglogd/egglogd/internal/machine"
	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

var residentLimit = machine.Bytes(64 << 20)

func init() { flag.Var(&residentLimit, "memory", "the limit at which resident size is tested") }

// peakOf returns a running process's peak resident size. Its rusage would not do: on Linux, that starts
// from the size of the parent.
func peakOf(cmd *exec.Cmd) int64 {
	var kibibytes int64
	_, line, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)))), "VmHWM:")
	must(fmt.Sscan(line, &kibibytes))
	return kibibytes << 10
}

// holdsLimit requires that work adds at most 1.15 times the limit to a process's peak resident size.
func holdsLimit(t *testing.T, cmd *exec.Cmd, work func()) {
	t.Helper()
	start := peakOf(cmd)
	work()
	share := float64(peakOf(cmd)-start) / float64(residentLimit)
	t.Logf("from %d MiB to %d MiB, which adds %.2f times the limit", start>>20, peakOf(cmd)>>20, share)
	if share > 1.15 {
		t.Fail()
	}
}

// runaways returns programs that fill any memory, each in its own way.
func runaways(t *testing.T) map[string]string {
	if raced {
		t.Skip("the race detector has memory of its own")
	}
	programs := map[string]string{}
	for _, path := range must(filepath.Glob("testdata/runaways/*.egg")) {
		programs[strings.TrimSuffix(filepath.Base(path), ".egg")] = string(must(os.ReadFile(path)))
	}
	if len(programs) == 0 {
		t.Fatal("there are no runaways")
	}
	return programs
}

func TestRunStaysResidentWithinItsLimit(t *testing.T) {
	watchCommands()
	for name, program := range runaways(t) {
		t.Run(name, func(t *testing.T) {
			cmd := exec.CommandContext(t.Context(), binary, "run", "--mode=interactive", "--memory", residentLimit.String())
			input, lines := must(cmd.StdinPipe()), bufio.NewScanner(must(cmd.StdoutPipe()))
			cmd.Stderr = cmd.Stdout
			must(0, cmd.Start())
			defer func() { _, _ = input.Close(), cmd.Wait() }() // what it printed tells of any failure
			run := func(program string) (printed string) {
				must(io.WriteString(input, program+"\n(extract \"end\")\n"))
				for lines.Scan() && lines.Text() != `"end"` {
					printed += lines.Text() + "\n"
				}
				return printed
			}
			run("")
			holdsLimit(t, cmd, func() {
				if printed := run(program); !strings.Contains(printed, "memory limit") || strings.Contains(printed, "(error)") {
					t.Errorf("it printed %s", printed)
				}
			})
		})
	}
}

// runAway runs a program in a session of its own, which it then deletes.
func (s *server) runAway(t *testing.T, program string, ephemeral bool) (*pb.RunResponse, error) {
	session, err := s.CreateSession(t.Context(), &pb.CreateSessionRequest{Ephemeral: ephemeral})
	if err != nil {
		return nil, err
	}
	defer func() {
		must(s.DeleteSession(t.Context(), &pb.DeleteSessionRequest{SessionId: session.GetSessionId()}))
	}()
	return s.Run(t.Context(), &pb.RunRequest{SessionId: session.GetSessionId(), Program: program})
}

func TestServeStaysResidentWithinItsLimit(t *testing.T) {
	programs := runaways(t)
	for kind, ephemeral := range map[string]bool{"ephemeral": true} {
		t.Run(kind, func(t *testing.T) {
			s := startServer(t, "--memory", residentLimit.String())
			s.session(t, counting)
			holdsLimit(t, s.cmd, func() {
				for name, program := range programs {
					if reply, err := s.runAway(t, program, ephemeral); reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT {
						t.Errorf("%s gave %v, %v", name, reply, err)
					}
				}
			})
		})
	}
}

func TestServeStaysResidentWithinItsLimitUnderAllRunawaysAtOnce(t *testing.T) {
	programs, s := runaways(t), startServer(t, "--memory", residentLimit.String(), "--processors=4")
	s.session(t, counting)
	holdsLimit(t, s.cmd, func() {
		var all sync.WaitGroup
		for name, program := range programs {
			all.Go(func() {
				for range 3 {
					// The others may leave no room for its first commands or its last.
					reply, err := s.runAway(t, program, true)
					if reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT && !strings.Contains(fmt.Sprint(err), "memory") {
						t.Errorf("%s gave %v, %v", name, reply, err)
					}
				}
			})
		}
		all.Wait()
	})
}
