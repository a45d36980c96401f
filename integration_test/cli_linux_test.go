package integration

import (
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"
)

// cliTerminal is the binary on a pseudo-terminal.
type cliTerminal struct {
	t      *testing.T
	cmd    *exec.Cmd
	master *os.File
	unread string
}

func cliControl(t *testing.T, file *os.File, request uintptr, argument unsafe.Pointer) {
	t.Helper()
	var errno syscall.Errno
	err := must(file.SyscallConn()).Control(func(fd uintptr) {
		_, _, errno = syscall.Syscall(syscall.SYS_IOCTL, fd, request, uintptr(argument))
	})
	if err != nil || errno != 0 {
		t.Fatal(err, errno)
	}
}

func cliOpenTerminal(t *testing.T, home string, args ...string) *cliTerminal {
	t.Helper()
	master := must(os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0))
	t.Cleanup(func() { _ = master.Close() })
	var locked, number uint32
	size := [4]uint16{24, 200}
	cliControl(t, master, syscall.TIOCSPTLCK, unsafe.Pointer(&locked))
	cliControl(t, master, syscall.TIOCGPTN, unsafe.Pointer(&number))
	cliControl(t, master, syscall.TIOCSWINSZ, unsafe.Pointer(&size))
	slave := must(os.OpenFile("/dev/pts/"+strconv.Itoa(int(number)), os.O_RDWR|syscall.O_NOCTTY, 0))
	cmd := exec.CommandContext(t.Context(), binary, args...)
	cmd.Env = append(os.Environ(), "TERM=xterm", "HOME="+home, "XDG_STATE_HOME="+home)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = slave, slave, slave
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	_ = slave.Close() // the child has its own
	return &cliTerminal{t: t, cmd: cmd, master: master}
}

// press types keys, and then reads until the screen has shown each of the texts in turn.
func (term *cliTerminal) press(keys string, texts ...string) {
	term.t.Helper()
	must(io.WriteString(term.master, keys))
	_ = term.master.SetReadDeadline(time.Now().Add(patience))
	buffer := make([]byte, 4096)
	for _, text := range texts {
		for !strings.Contains(term.unread, text) {
			const kept = 4096 // of a long output
			term.unread = term.unread[max(len(term.unread)-kept, 0):]
			n, err := term.master.Read(buffer)
			if term.unread += string(buffer[:n]); err != nil {
				term.t.Fatalf("after %q, %q is not in %q: %v", keys, text, term.unread, err)
			}
		}
		_, term.unread, _ = strings.Cut(term.unread, text)
	}
}

func TestThePromptEditsRemembersAndSurvivesCtrlC(t *testing.T) {
	const up, left, ctrlA, ctrlC, ctrlD, ctrlE, prompt = "\x1b[A", "\x1b[D", "\x01", "\x03", "\x04", "\x05", "> "
	cliBothWays(t, func(t *testing.T, run ...string) {
		home := t.TempDir()
		term := cliOpenTerminal(t, home, run...)
		term.press("", prompt)
		term.press("extract 13"+left+"2"+ctrlA+"("+ctrlE+")\r", "\n123\r\n", prompt)
		term.press("(oops\r", "… ")
		term.press("more", "more")
		term.press(ctrlC, "^C", prompt)
		_ = term.cmd.Process.Signal(os.Interrupt) // as a Ctrl-C between two prompts does
		term.press("(extract 4)\r", "\n4\r\n", prompt)
		term.press(endless+saturate+"\r", "\riteration ")
		term.press(ctrlC, "iterations: interrupted", prompt)
		term.press("(check (> (ticks) 0)) (extract (+ 1 1))\r", "\n2\r\n", prompt)
		term.press("(extract (tick))\r", "did you mean ticks?", prompt)

		huge := `(datatype M (Z) (A M M)) (function t (i64) M :no-merge) (set (t 0) (Z)) (rule ((= x (t n))) ((set (t (+ n 1)) (A x x)))) (run 27) (extract (t 27))`
		term.press(huge+"\r", "(A (Z) (Z))")
		term.press(ctrlC, "Press Ctrl-C again")
		term.press(ctrlC, "\nabandoned: ", prompt)

		const joined = "\n\"a  ;\r\nb\"\r\n"
		term.press("(extract ; a comment\r", "… ")
		term.press("  (+ \"a  ;\r", "\n", "… ")
		term.press("\" \"b\"))\r", joined, prompt)
		term.press(up+"\r", joined, prompt)
		_ = term.cmd.Process.Kill()
		_ = term.cmd.Wait() // it was killed, and the history must outlive that

		term = cliOpenTerminal(t, home, run...)
		term.press("", prompt)
		term.press(up+"\r", joined, prompt)
		term.press(ctrlD, "\n")
		if err := term.cmd.Wait(); err != nil {
			t.Error(err)
		}
	})
}

func TestThePromptHasHelpAndExit(t *testing.T) {
	t.Parallel()
	term := cliOpenTerminal(t, t.TempDir(), "run")
	term.press("", "type help", "> ")
	term.press("help\r", "(datatype ", "exit, Ctrl-D", "> ")
	term.press("(exit)\r", "type exit without parentheses", "> ")
	term.press("(relation exit ()) (exit) (print-size exit)\r", "\n1\r\n", "> ")
	term.press("exit\r", "\n")
	if err := term.cmd.Wait(); err != nil {
		t.Error(err)
	}
}
