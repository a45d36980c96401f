package console

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func request(method, target string, headers ...string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for ; len(headers) > 0; headers = headers[2:] {
		r.Header.Set(headers[0], headers[1])
	}
	Handler().ServeHTTP(w, r)
	return w
}

func TestEveryFileHasATypeAndIsSentOnlyWhenItHasChanged(t *testing.T) {
	for name, f := range files() {
		got := request("GET", name)
		if got.Code != http.StatusOK || got.Body.String() != string(f.content) || f.contentType == "" || got.Header().Get("Content-Type") != f.contentType {
			t.Errorf("%s gave %d as %q", name, got.Code, got.Header().Get("Content-Type"))
		}
		if again := request("GET", name, "If-None-Match", got.Header().Get("ETag")); again.Code != http.StatusNotModified {
			t.Errorf("%s gave %d the second time", name, again.Code)
		}
	}
}

func TestEveryAnswerHasThePolicy(t *testing.T) {
	for call, want := range map[string]int{
		"GET /console/": 200, "HEAD /console/": 200, "GET /console": 302, "POST /console/": 405, "GET /console/styles/": 404,
		"GET /console/../console.go": 404, "GET /console/package.json": 404, "GET /console/examples/programs.go": 404,
	} {
		method, target, _ := strings.Cut(call, " ")
		if got := request(method, target); got.Code != want || got.Header().Get("Content-Security-Policy") != policy {
			t.Errorf("%s gave %d with %v", call, got.Code, got.Header())
		}
	}
	if loose := regexp.MustCompile(`unsafe|\*|:`).FindString(policy); loose != "" {
		t.Errorf("the policy has %q", loose)
	}
}

func TestThePageLoadsOnlyFilesThatAreEmbedded(t *testing.T) {
	reference, count := regexp.MustCompile(`(?:\bsrc=|\bhref=|(?m:^import [^"]*))"([^"]+)"`), 0
	for name, f := range files() {
		for _, match := range reference.FindAllSubmatch(f.content, -1) {
			folder, _ := path.Split(name)
			if _, found := files()[path.Join(folder, string(match[1]))]; !found {
				t.Errorf("%s refers to %s", name, match[1])
			}
			count++
		}
	}
	if count == 0 {
		t.Error("no file refers to another")
	}
}

func TestEveryExampleIsOffered(t *testing.T) {
	programs, _ := filepath.Glob("../../examples/*.egg")
	index := strings.Fields(request("GET", "/console/examples/index.txt").Body.String())
	if len(index) != len(programs) || len(index) == 0 {
		t.Fatalf("the index has %q, and the folder %q", index, programs)
	}
	for _, name := range index {
		if want, err := os.ReadFile("../../examples/" + name); err != nil || request("GET", "/console/examples/"+name).Body.String() != string(want) {
			t.Errorf("%s differs from its file: %v", name, err)
		}
	}
}
