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
func peakOf(cmd *exec.Cmd) int64 { return sizeOf(cmd, "VmHWM") }

// sizeOf returns one of the sizes in a process's status, in bytes.
func sizeOf(cmd *exec.Cmd, field string) int64 {
	var kibibytes int64
	_, line, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)))), field+":")
	must(fmt.Sscan(line, &kibibytes))
	return kibibytes << 10
}

func skipIfRaced(t *testing.T) {
	if raced {
		t.Skip("the race detector has memory of its own")
	}
}

// holdsLimit requires that work adds at most 1.15 times the limit to a process's peak resident size.
func holdsLimit(t *testing.T, cmd *exec.Cmd, work func()) {
	t.Helper()
	skipIfRaced(t)
	start := peakOf(cmd)
	work()
	share := float64(peakOf(cmd)-start) / float64(residentLimit)
	t.Logf("from %d MiB to %d MiB, which adds %.2f times the limit", start>>20, peakOf(cmd)>>20, share)
	if share > 1.15 {
		t.Fail()
	}
}

// runaways returns programs that fill any memory, each in its own way.
func runaways() map[string]string {
	programs := map[string]string{}
	for _, file := range must(os.ReadDir("testdata/runaways")) {
		programs[strings.TrimSuffix(file.Name(), ".egg")] = string(must(os.ReadFile("testdata/runaways/" + file.Name())))
	}
	return programs
}

// runsWithinLimit gives a program to egglogd run, which must print want and so many errors.
func runsWithinLimit(t *testing.T, program, want string, errors int) {
	watchCommands()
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
		if printed := run(program); !strings.Contains(printed, want) || strings.Count(printed, "(error)") != errors {
			t.Errorf("it printed %s", printed)
		}
	})
}

func TestRunStaysResidentWithinItsLimit(t *testing.T) {
	for name, program := range runaways() {
		t.Run(name, func(t *testing.T) { runsWithinLimit(t, program, "memory limit", 0) })
	}
}

// Declarations are many small objects, whose size the engine can only estimate.
func TestRunStaysResidentWithinItsLimitUnderEndlessDeclarations(t *testing.T) {
	for name, format := range map[string]string{"tables": "(relation r%d (i64 i64))\n", "globals": "(let $x%d 1)\n"} {
		t.Run(name, func(t *testing.T) {
			var program strings.Builder
			for i := range residentLimit / 200 {
				fmt.Fprintf(&program, format, i)
			}
			runsWithinLimit(t, fmt.Sprintf("(include %q)", filepath.Join(folder(t, "many.egg", program.String()), "many.egg")), "out of memory", 1)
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

// runAwayInTurn runs each runaway on its own.
func (s *server) runAwayInTurn(t *testing.T, ephemeral bool) {
	for name, program := range runaways() {
		if reply, err := s.runAway(t, program, ephemeral); reply.GetStopReason() != pb.StopReason_STOP_REASON_MEMORY_LIMIT {
			t.Errorf("%s gave %v, %v", name, reply, err)
		}
	}
}

func TestServeStaysResidentWithinItsLimit(t *testing.T) {
	s := startServer(t, "--memory", residentLimit.String())
	s.session(t, counting)
	holdsLimit(t, s.cmd, func() { s.runAwayInTurn(t, true) })
}

func TestTheStoresFileDoesNotStayResident(t *testing.T) {
	skipIfRaced(t)
	s := startServer(t, "--memory", residentLimit.String())
	s.session(t, counting)
	before := sizeOf(s.cmd, "RssFile")
	holdsLimit(t, s.cmd, func() { s.runAwayInTurn(t, false) })
	// More of the binary is read meanwhile, and so are the pages of the last few transactions.
	eventually(t, "the file's pages are shed", func() bool { return sizeOf(s.cmd, "RssFile")-before < 8<<20 })
}

func TestServeStaysResidentWithinItsLimitUnderAllRunawaysAtOnce(t *testing.T) {
	programs, s := runaways(), startServer(t, "--memory", residentLimit.String(), "--processors=4")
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

func TestServeStaysResidentWithinItsLimitWhileItExplains(t *testing.T) {
	s := startServer(t, "--memory", residentLimit.String())
	s.session(t, counting)
	holdsLimit(t, s.cmd, func() { wantTermsWithSomeProofs(t, must(s.Optimize(t.Context(), manyVariants))) })
}

// Small sessions take more than is counted, so the process is full before the quota is.
func TestIdleSessionsNeverLeaveARequestWithoutMemory(t *testing.T) {
	skipIfRaced(t)
	s := startServer(t, "--memory=32MiB")
	const program = `(datatype M (Num i64) (Mul M M) (Div M M)) (let $n (Num 1))
		(rewrite (Div (Mul a b) c) (Mul a (Div b c))) (rewrite (Mul a (Num 1)) a) (rewrite (Div a a) (Num 1))`
	for i := range 1500 {
		if _, err := s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: program}); err != nil {
			t.Fatalf("session %d: %v", i, err)
		}
	}
}
