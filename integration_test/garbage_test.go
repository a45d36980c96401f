package integration

import (
	"fmt"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

func TestAStoredSessionFreesWhatItReplaces(t *testing.T) {
	const rounds, bytesPerRound = 150, 4000
	onEachStorage(t, func(t *testing.T, st storage) {
		s := startServer(t, st.flag)
		must(s.CreateSession(t.Context(), &pb.CreateSessionRequest{SessionId: "steady", Program: "(function note (i64) String :merge new)"}))
		note := func(round int) string { return fmt.Sprintf(`"%d%s"`, round, strings.Repeat("x", bytesPerRound)) }
		for round := range rounds {
			s.print(t, "steady", fmt.Sprintf("(set (note %d) %s)", round%3, note(round)))
			if round%37 == 36 {
				s.shutDown(t)
				s = startServer(t, st.flag)
				s.print(t, "steady", fmt.Sprintf("(check (= (note %d) %s) (= (note %d) %s))", round%3, note(round), (round-2)%3, note(round-2)))
			}
		}
		if _, snapshot := s.rest(t, "GET", "/v1/sessions/steady:snapshot", ""); len(snapshot) < 3*bytesPerRound || len(snapshot) > rounds*bytesPerRound/5 {
			t.Errorf("after %d bytes of strings, of which %d are held, the snapshot has %d", rounds*bytesPerRound, 3*bytesPerRound, len(snapshot))
		}
	})
}
