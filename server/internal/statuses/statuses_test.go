package statuses

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/egglogd/egglogd/session"
)

func TestACauseThatNamesTheOperatorsThingsGoesOnlyToTheLog(t *testing.T) {
	for want, cause := range map[codes.Code]error{
		codes.Unavailable: fmt.Errorf("%w: secret", session.ErrUnavailable),
		codes.Internal:    Contained(func() error { panic("secret") }),
	} {
		var log strings.Builder
		got := Translator{Log: slog.New(slog.NewTextHandler(&log, nil))}.Of("Run", cause)
		if got.Code() != want || strings.Contains(got.Message(), "secret") || !strings.Contains(log.String(), "secret") {
			t.Errorf("%v gave %v, and the log %q", cause, got, log.String())
		}
	}
}

func TestALongStatusKeepsItsEndsAndItsReason(t *testing.T) {
	got := Fitted(Translator{}.Of("Run", BadRequest("first %s last", strings.Repeat("é", 1<<16))))
	if trailerBytes(got) > maxStatusBytes || ReasonOf(got) != "BAD_REQUEST" || !strings.Contains(got.Message(), "first") || !strings.HasSuffix(got.Message(), "last") {
		t.Errorf("got %v", got)
	}
}
