package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// sharedWork is large enough for a second processor to take part. What it prints shows the order of the rows.
const sharedWork = `(datatype T (N i64) (A T T) (M T T))
	(rewrite (A x y) (A y x)) (rewrite (M x y) (M y x)) (birewrite (A (A x y) z) (A x (A y z)))
	(birewrite (M x (A y z)) (A (M x y) (M x z))) (rewrite (A (N m) (N n)) (N (- m n)))
	(let $e (M (A (N 1) (A (N 20) (N 300))) (A (N 4000) (A (N 50000) (N 600000)))))
	(run 6) (extract $e) (print-size) (print-function N 200)`

func TestEveryWayInTakesANumberOfProcessorsThatChangesNoResult(t *testing.T) {
	s, dir := startServer(t, "--processors", "3"), folder(t, "work.egg", sharedWork)
	want := egglogd(t, dir, "", "run", "-j1", "work.egg")
	if want.exit != 0 || want.stdout == "" {
		t.Fatalf("got %#v", want)
	}
	if got := egglogd(t, dir, "", "run", "work.egg"); got != want {
		t.Errorf("the command line gives %#v, but with -j1 %#v", got, want)
	}
	for processors := range int32(3) {
		reply := must(s.Run(t.Context(), &pb.RunRequest{SessionId: s.session(t, ""), Program: sharedWork, Limits: &pb.Limits{Processors: processors}}))
		if got := textOf(reply.GetOutputs()); got != want.stdout {
			t.Errorf("a limit of %d gives %s, want %s", processors, got, want.stdout)
		}
	}
	path := "/v1/sessions/" + s.session(t, "") + ":run"
	for processors, want := range map[int]int{1: http.StatusOK, 1 << 30: http.StatusOK, -1: http.StatusBadRequest} {
		body := fmt.Sprintf(`{"program": "(extract 1)", "limits": {"processors": %d}}`, processors)
		if code, reply := s.rest(t, "POST", path, body); code != want {
			t.Errorf("a limit of %d gives %d %s", processors, code, reply)
		}
	}
	_, err := s.Optimize(t.Context(), &pb.OptimizeRequest{Program: algebra, Terms: []string{"1"}, Limits: &pb.Limits{Processors: -1}})
	wantError(t, err, codes.InvalidArgument, "BAD_REQUEST")
	if got := egglogd(t, dir, "", "run", "-j-1", "work.egg"); got.exit != 2 || !strings.Contains(got.stderr, "--threads") {
		t.Errorf("-j-1 gives %#v", got)
	}
}
