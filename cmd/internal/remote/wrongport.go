package remote

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"time"
)

// grpcAdvice says what --server wants, to someone who has given it the address of the REST API.
const grpcAdvice = "--server takes HOST:PORT of the server's --grpc-addr, whose port is 50051 by default"

// answersHTTP reports whether an ordinary HTTP server listens at the address, as on a server's REST and admin ports.
// gRPC's own error is no guide, since it varies with TLS and with which side closes the connection first.
// The one request that this makes carries no key.
func answersHTTP(address string, secure *tls.Config) bool {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return false
	}
	url := "http://" + address + "/"
	if secure != nil {
		url = "https://" + address + "/"
	}
	client := http.Client{
		Transport:     &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Timeout:       2 * time.Second,
	}
	reply, err := client.Head(url)
	if err != nil {
		return errors.Is(err, http.ErrSchemeMismatch)
	}
	defer reply.Body.Close()
	// A proxy that serves both protocols answers with a status of 5xx when its backend is down.
	return reply.StatusCode < http.StatusInternalServerError
}
