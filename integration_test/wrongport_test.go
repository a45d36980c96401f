package integration

import (
	"path/filepath"
	"strings"
	"testing"
)

func TestTheCommandLineSaysWhenAPortIsNotForGRPC(t *testing.T) {
	t.Parallel()
	const advice = "--grpc-addr"
	certificate, key, _ := selfSigned()
	dir := folder(t, "cert.pem", certificate, "key.pem", key)
	trusted := "--tls-ca=" + filepath.Join(dir, "cert.pem")
	plain := startServer(t)
	secure := startServer(t, "--tls-cert", filepath.Join(dir, "cert.pem"), "--tls-key", filepath.Join(dir, "key.pem"))
	for what, c := range map[string]struct {
		args    []string
		advised bool
	}{
		"REST":                      {[]string{"run", "--server", plain.HTTP}, true},
		"admin":                     {[]string{"run", "--server", plain.Admin}, true},
		"a URL":                     {[]string{"run", "--server", "http://" + plain.HTTP}, true},
		"REST with TLS":             {[]string{"run", "--server", secure.HTTP, trusted}, true},
		"REST that wants TLS":       {[]string{"run", "--server", secure.HTTP}, true},
		"REST that does not do TLS": {[]string{"run", "--server", plain.HTTP, trusted}, true},
		"saving a snapshot":         {[]string{"snapshot", "save", "--server", plain.HTTP, "--session", "s", "s.snapshot"}, true},
		"gRPC that wants TLS":       {[]string{"run", "--server", secure.GRPC}, false},
		"gRPC that does not do TLS": {[]string{"run", "--server", plain.GRPC, trusted}, false},
	} {
		if got := egglogd(t, dir, "(check)", c.args...); got.exit == 0 || strings.Contains(got.stderr, advice) != c.advised {
			t.Errorf("%s: got %#v", what, got)
		}
	}
}
