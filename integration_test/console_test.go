package integration

import (
	"net"
	"net/http"
	"strings"
	"testing"
)

// The tests in server/console/test use the console in a browser. These cover how it is served.

func TestTheLogLinksToTheConsoleWhichNeedsNoKey(t *testing.T) {
	for _, s := range []*server{startServer(t), startTenants(t, tenantEntry("acme"))} {
		link := "http://" + s.HTTP + "/console/"
		if !strings.Contains(s.logged(), `"console":"`+link+`"`) {
			t.Errorf("the log has no link:\n%s", s.logged())
		}
		for _, url := range []string{link, strings.TrimSuffix(link, "/")} {
			if code, page := fetch(t, "GET", url, "", "Sec-Fetch-Site", "cross-site"); code != http.StatusOK || !strings.Contains(page, "<title>egglogd") {
				t.Errorf("%s gave %d %.100s", url, code, page)
			}
		}
		if code, _ := s.rest(t, "GET", "/console/../v1/sessions", ""); code != http.StatusNotFound {
			t.Errorf("a path through the console to the API gave %d", code)
		}
	}
}

func TestAKeylessConsoleIsNotServedUnderAnotherSitesName(t *testing.T) {
	s := startServer(t)
	_, port, _ := net.SplitHostPort(s.HTTP)
	for host, want := range map[string]int{"localhost": 200, "[::1]": 200, "site.example": 403, "localhost.site.example": 403} {
		if code, _ := s.rest(t, "GET", "/console/", "", "Host", host+":"+port); code != want {
			t.Errorf("%s gave %d", host, code)
		}
	}
}

func TestAFlagTurnsTheConsoleOff(t *testing.T) {
	s := startServer(t, "--no-console")
	for _, path := range []string{"/console", "/console/", "/console/main.js"} {
		if code, reply := s.rest(t, "GET", path, ""); code != http.StatusNotFound || !strings.Contains(reply, "NO_ROUTE") {
			t.Errorf("%s gave %d %.100s", path, code, reply)
		}
	}
	if code, _ := s.rest(t, "GET", "/v1/usage", ""); code != http.StatusOK || strings.Contains(s.logged(), "/console/") {
		t.Errorf("the API gave %d, and the log is\n%s", code, s.logged())
	}
}
