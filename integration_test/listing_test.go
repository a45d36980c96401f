package integration

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestAListingsPartsAreTheWholeListing(t *testing.T) {
	s := startServer(t)
	id := s.session(t, algebra+`(run 3) (relation r (i64)) (relation none ()) (r 1) (r 2) (r 3) (r 4) (r 5) (r 6) (delete (r 1)) (delete (r 4)) (delete (r 6))`)
	for _, command := range []string{"r", "r 2", "r 3", "r 0", "r :mode csv", "none", "Div", "Mul :mode csv"} {
		program := "(print-function " + command + ")"
		whole := must(s.Run(t.Context(), &pb.RunRequest{SessionId: id, Program: program})).GetOutputs()[0]
		for rows := int64(1); rows <= 4; rows++ {
			var parts []*pb.Output
			for _, event := range must(drain(s.RunStream(t.Context(), &pb.RunStreamRequest{SessionId: id, Program: program, Options: &pb.RunOptions{ListingRows: rows}}))) {
				if event.GetOutput() != nil {
					parts = append(parts, event.GetOutput())
				}
			}
			if want := max((len(whole.GetListing().GetRows())+int(rows)-1)/int(rows), 1); textOf(parts) != whole.GetText() || len(parts) != want {
				t.Errorf("%s in parts of %d gave %d parts, not %d: %q", program, rows, len(parts), want, textOf(parts))
			}
			for i, part := range parts {
				if listing := part.GetListing(); listing.GetContinued() != (i > 0) || listing.GetMore() != (i < len(parts)-1) {
					t.Errorf("part %d of %d is %v", i, len(parts), listing)
				}
			}
		}
	}
}

func TestAMillionRowsPrintInLittleMoreMemoryThanTheyTake(t *testing.T) {
	if testing.Short() {
		t.Skip("it prints two million rows")
	}
	t.Parallel()
	const fill = "(relation n (i64)) (n 0) (rule ((n x) (< x 999)) ((n (+ x 1)))) (run 1000) (ruleset fill) (rule ((n x) (n y)) ((r (+ (* 1000 x) y) x)) :ruleset fill) (run fill 1)"
	for name, table := range map[string]string{"a relation": "(relation r (i64 i64))", "a constructor": "(datatype T (r i64 i64))"} {
		t.Run(name, func(t *testing.T) {
			s := startTenants(t, tenantEntry("acme", "memory: 512MiB", "request_time: 10m")).as(t, "acme")
			id := must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{Program: table + fill, Ephemeral: true})).GetSessionId()
			before, peak, lines := s.usage(t).GetMemoryBytes(), int64(0), 0
			request := &pb.RunStreamRequest{SessionId: id, Program: "(print-function r)", RequestId: "once"}
			for stream := must(s.RunStream(t.Context(), request)); ; {
				event, err := stream.Recv()
				if errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					t.Fatal(err)
				}
				lines, peak = lines+strings.Count(event.GetOutput().GetText(), "\n"), max(peak, s.usage(t).GetMemoryBytes())
			}
			// Like any extraction, printing gives the table an index by class, which stays.
			after := s.usage(t).GetMemoryBytes()
			t.Logf("the session takes %d MiB before, %d MiB while it is printed, and %d MiB after", before>>20, peak>>20, after>>20)
			if lines != 1_000_002 || peak > after+12<<20 || after > before+36<<20 {
				t.Errorf("that is too much, or %d lines are too few", lines)
			}
			if again := must(drain(s.RunStream(t.Context(), request))); len(again) != 2 || !strings.Contains(again[0].GetWarning().GetMessage(), "in parts") {
				t.Errorf("the repeated request gave %.200s", fmt.Sprint(again))
			}
		})
	}
}

func TestTheCommandLinePrintsATableThatIsTooLargeToHoldAsTerms(t *testing.T) {
	const program = "(relation n (i64)) (relation r (i64)) (n 0) (rule ((n x) (< x 399)) ((n (+ x 1)))) (run 400)" +
		"(rule ((n x) (n y)) ((r (+ (* 400 x) y)))) (run 1) (print-function r)"
	dir := folder(t, "a.egg", program)
	embedded := egglogd(t, dir, "", "run", "--memory=24MiB", "a.egg")
	if remote := egglogd(t, dir, "", "run", "--server", startServer(t, "--memory=24MiB").GRPC, "a.egg"); remote != embedded || remote.exit != 0 || strings.Count(remote.stdout, "\n") != 160_002 {
		t.Errorf("got %d and %d bytes, with %q and %q", len(embedded.stdout), len(remote.stdout), embedded.stderr, remote.stderr)
	}
}
