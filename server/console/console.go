// Package console serves the web page on which people work on rule sets. The page is a set of
// fixed files. It has no route of its own to the service, and calls the REST API like any client.
package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/egglogd/egglogd/examples"
)

// Path is where the page is, on a listener that also serves the REST API.
const Path = "/console/"

//go:embed page
var page embed.FS

// policy lets the page load and call only its own origin, and keeps other pages from framing it. With no
// trusted type allowed, the browser refuses every way of turning a string into markup or code.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// contentTypes is used in place of the package mime, whose answers depend on the machine.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	".egg":  "text/plain; charset=utf-8",
	".txt":  "text/plain; charset=utf-8",
}

type file struct {
	content          []byte
	contentType, tag string
}

// files holds all that is served, by the path of its URL.
var files = sync.OnceValue(func() map[string]file {
	all := map[string]file{}
	add := func(name string, content []byte) {
		all[Path+name] = file{content, contentTypes[path.Ext(name)], fmt.Sprintf(`"%x"`, sha256.Sum256(content))}
	}
	for _, name := range namesIn(page) {
		content, _ := page.ReadFile(name) // it is embedded
		add(strings.TrimPrefix(name, "page/"), content)
	}
	programs := namesIn(examples.Programs())
	for _, name := range programs {
		content, _ := fs.ReadFile(examples.Programs(), name) // so is this
		add("examples/"+name, content)
	}
	add("examples/index.txt", []byte(strings.Join(programs, "\n")))
	all[Path] = all[Path+"index.html"]
	return all
})

func namesIn(embedded fs.FS) (names []string) {
	_ = fs.WalkDir(embedded, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	})
	return names
}

// Handler serves the page's files under [Path]. They are the same for everyone, so it asks for no key.
func Handler() http.Handler { return http.HandlerFunc(serve) }

func serve(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", policy)
	header.Set("Cross-Origin-Opener-Policy", "same-origin")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	switch f, found := files()[r.URL.Path]; {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "the console's files can only be read", http.StatusMethodNotAllowed)
	case r.URL.Path+"/" == Path:
		// A relative address also holds behind a proxy that adds a prefix.
		header.Set("Location", Path[1:])
		w.WriteHeader(http.StatusFound)
	case !found:
		http.Error(w, "the console has no such file", http.StatusNotFound)
	default:
		// The browser asks each time whether a file has changed, so an upgrade never mixes two versions.
		header.Set("Cache-Control", "no-cache")
		header.Set("ETag", f.tag)
		header.Set("Content-Type", f.contentType)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(f.content))
	}
}
