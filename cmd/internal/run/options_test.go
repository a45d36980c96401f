package run

import (
	"strings"
	"testing"
)

func TestWithoutTheServiceItsFlagsNameTheCommandThatHasThem(t *testing.T) {
	refused := func(args ...string) {
		t.Helper()
		if _, err := (Command{Name: "egglog"}).parse(args); err == nil || !strings.Contains(err.Error(), "use egglogd run for") {
			t.Errorf("%q: got %v", args, err)
		}
	}
	for _, flag := range []string{"--server=localhost:1", "--session=s", "--tls", "--tls-ca=ca.pem", "--json"} {
		refused(flag, "a.egg")
	}
	t.Setenv("EGGLOGD_API_KEY", "unused")
	if o, err := (Command{Name: "egglog"}).parse([]string{"--naive", "a.egg"}); err != nil || !o.config.Naive || len(o.files) != 1 {
		t.Errorf("got %+v and %v", o, err)
	}
	t.Setenv("EGGLOGD_SERVER", "localhost:1")
	refused("a.egg")
}
