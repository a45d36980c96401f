package access

import (
	"fmt"
	"mime"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/egglogd/egglogd/server/internal/statuses"
)

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	address, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// IsRebound says that a request has reached a listener on loopback under a name that is not this machine's.
func IsRebound(r *http.Request, listener net.Listener) bool {
	return isLoopback(listener.Addr().String()) && !isLoopback(r.Host)
}

// RefuseWebPages keeps another site's page in the user's browser from calling a listener that asks
// for no key. Three signs give such a page away: the Origin and Sec-Fetch-Site headers name another site,
// the Host header has a name that the site has pointed at loopback, or the body is a form's and not JSON.
func RefuseWebPages(r *http.Request, listener net.Listener) error {
	if IsRebound(r, listener) {
		return statuses.ErrRebound
	}
	if header := r.Header.Get("Origin"); header != "" {
		if origin, err := url.Parse(header); err != nil || origin.Host != r.Host {
			return fmt.Errorf("%w: the Origin header names another site", statuses.ErrWebPage)
		}
	}
	if site := r.Header.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" {
		return statuses.ErrWebPage
	}
	if kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); r.Method == http.MethodPost && kind != "application/json" && kind != "application/octet-stream" {
		return statuses.ErrContentType
	}
	return nil
}
