package access

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/egglogd/egglogd/server/internal/statuses"
)

func TestEachSignOfAnotherSitesPageIsRefused(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // only its address is used
	for _, c := range []struct {
		host, header, value string
		want                error
	}{
		{"localhost", "Origin", "http://localhost", nil},
		{"[::1]:8080", "Sec-Fetch-Site", "same-origin", nil},
		{"example.com", "Origin", "http://example.com", statuses.ErrRebound},
		{"localhost", "Origin", "http://example.com", statuses.ErrWebPage},
		{"localhost", "Sec-Fetch-Site", "cross-site", statuses.ErrWebPage},
		{"localhost", "Content-Type", "text/plain", statuses.ErrContentType},
	} {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+c.host+"/", nil)
		request.Header.Set("Content-Type", "application/json")
		request.Header.Set(c.header, c.value)
		if err := RefuseWebPages(request, listener); !errors.Is(err, c.want) {
			t.Errorf("%+v gave %v", c, err)
		}
	}
}
