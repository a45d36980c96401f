package integration

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// refusedStart runs a server that must not start.
func refusedStart(t *testing.T, flags ...string) outcome {
	t.Helper()
	return egglogd(t, t.TempDir(), "", slices.Concat([]string{"serve", "--memory=64MiB"}, freePorts, flags)...)
}

func TestABadConfigurationIsRefusedAtStart(t *testing.T) {
	notPEM := tenantsFile(t)
	for cause, flags := range map[string][]string{
		`line 4: unknown key "memroy"`: {"--config", tenantsFile(t, tenantEntry("acme", "memroy: 1GiB"))},
		"line 4: request_time":         {"--config", tenantsFile(t, tenantEntry("acme", "request_time: 60"))},
		"two tenants named acme":       {"--config", tenantsFile(t, tenantEntry("acme"), tenantEntry("acme"))},
		"never the key itself":         {"--config", tenantsFile(t, "  - {name: acme, api_keys: ["+keyOf("acme")+"]}")},
		"lists no tenants":             {"--config", tenantsFile(t)},
		"absent.yaml":                  {"--config", "absent.yaml"},
		"go together":                  {"--tls-cert", notPEM},
		"TLS certificate":              {"--tls-cert", notPEM, "--tls-key", notPEM},
		"not a size":                   {"--memory", "plenty"},
		"--memory must be at least":    {"--memory", "512"},
		"--processors":                 {"--processors", "0"},
		"--config names no file":       {"--config", ""},
	} {
		if got := refusedStart(t, flags...); got.exit != 2 || !strings.Contains(got.stderr, cause) || strings.Contains(got.stderr, keyOf("acme")) {
			t.Errorf("%s: got %#v", cause, got)
		}
	}
}

func TestAnEmptyVariableStartsNoServerOfAnotherKind(t *testing.T) {
	for name, want := range map[string]string{"EGGLOGD_CONFIG": "--config names no file", "EGGLOGD_DATABASE_URL": "--database-url names no database"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "")
			t.Setenv("XDG_STATE_HOME", t.TempDir())
			// The address is one that cannot be listened on, so that a server that gets so far ends too.
			if got := egglogd(t, t.TempDir(), "", "serve", "--grpc-addr=127.0.0.1:-1"); got.exit != 2 || !strings.Contains(got.stderr, want) {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func TestWithoutKeysTheAPIStaysOnLoopback(t *testing.T) {
	got := egglogd(t, t.TempDir(), "", "serve", "--grpc-addr", "0.0.0.0:0")
	if got.exit != 2 || !strings.Contains(got.stderr, "--allow-anonymous-remote-access") {
		t.Errorf("got %#v", got)
	}
}

func TestKeygenMakesAKeyAndItsDigest(t *testing.T) {
	var keys, digests [2]string
	for i := range keys {
		got := egglogd(t, t.TempDir(), "", "keygen")
		if _, err := fmt.Sscanf(got.stdout, "key: %s\ndigest: %s\n", &keys[i], &digests[i]); err != nil || got.exit != 0 ||
			len(keys[i]) < 50 || digests[i] != fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(keys[i]))) {
			t.Fatalf("got %#v, %v", got, err)
		}
	}
	if keys[0] == keys[1] {
		t.Error("it made the same key twice")
	}
	s := startTenants(t, fmt.Sprintf("  - {name: acme, api_keys: [%q, %q]}", digests[0], digests[1]))
	for _, key := range keys {
		if code, reply := s.rest(t, "GET", "/v1/usage", "", "Authorization", "Bearer "+key); code != http.StatusOK || !strings.Contains(reply, `"tenant":"acme"`) {
			t.Errorf("got %d %s", code, reply)
		}
	}
}

// hangUp replaces files, given as paths and contents in turn, sends SIGHUP, and waits for the message that answers it.
func (s *server) hangUp(t *testing.T, answer string, files ...string) {
	t.Helper()
	for ; len(files) > 0; files = files[2:] {
		if err := os.WriteFile(files[0], []byte(files[1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	from := len(s.logged())
	if err := s.cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	eventually(t, "the log says "+answer, func() bool { return strings.Contains(s.logged()[from:], `"msg":"`+answer+`"`) })
}

func TestSIGHUPReloadsTheTenants(t *testing.T) {
	file := tenantsFile(t, tenantEntry("stays", "sessions: 1"), tenantEntry("goes"))
	s, ctx := startServer(t, "--memory=256MiB", "--config", file), t.Context()
	stays, goes, comes := s.as(t, "stays"), s.as(t, "goes"), s.as(t, "comes")
	id := stays.session(t, "(let $x 5)")
	open, run := must(goes.Interact(ctx)), &pb.InteractRequest{Command: &pb.InteractRequest_Run{Run: &pb.RunStreamRequest{SessionId: goes.session(t, "")}}}
	if err := open.Send(run); err != nil || must(open.Recv()).GetEvent().GetDone() == nil {
		t.Fatal("the run did not end: ", err)
	}

	s.hangUp(t, "not reloaded", file, "tenants:\n"+tenantEntry("stays", "sessions: 2")+tenantEntry("comes", "weight: heavy"))
	_, err := stays.CreateSession(ctx, &pb.CreateSessionRequest{})
	wantError(t, err, codes.ResourceExhausted, "SESSION_QUOTA")
	_, err = comes.GetUsage(ctx, &pb.GetUsageRequest{})
	wantError(t, err, codes.Unauthenticated, "UNAUTHENTICATED")
	if goes.usage(t); !strings.Contains(s.logged(), "line 7: weight") {
		t.Errorf("the log lacks the cause:\n%s", s.logged())
	}

	s.hangUp(t, "reloaded", file, "tenants:\n"+tenantEntry("stays", "sessions: 2")+tenantEntry("comes"))
	stays.session(t, "")
	comes.session(t, "")
	if got := stays.print(t, id, "(extract $x)"); got != "5\n" {
		t.Errorf("the session has %q", got)
	}
	if code, reply := goes.rest(t, "GET", "/v1/usage", ""); code != http.StatusUnauthorized {
		t.Errorf("a withdrawn key gave %d %s", code, reply)
	}
	_ = open.Send(run) // Recv has the cause of a failure
	_, err = open.Recv()
	wantError(t, err, codes.Unauthenticated, "UNAUTHENTICATED")
}

// selfSigned returns a certificate for loopback and its key, in PEM, and the settings of a client that trusts only it.
func selfSigned() (certificate, key string, client *tls.Config) {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "egglogd"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	der := must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))
	client = &tls.Config{RootCAs: x509.NewCertPool()}
	client.RootCAs.AddCert(must(x509.ParseCertificate(der)))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))})), client
}

func TestTLSOnBothListeners(t *testing.T) {
	certificate, key, trust := selfSigned()
	dir := folder(t, "cert.pem", certificate, "key.pem", key)
	certFile, keyFile := filepath.Join(dir, "cert.pem"), filepath.Join(dir, "key.pem")
	s := startServer(t, "--memory=256MiB", "--config", tenantsFile(t, tenantEntry("acme")), "--tls-cert", certFile, "--tls-key", keyFile)
	expect := func(what string, config *tls.Config, served bool) {
		t.Helper()
		if _, err := s.as(t, "acme", grpc.WithTransportCredentials(credentials.NewTLS(config))).GetUsage(t.Context(), &pb.GetUsageRequest{}); (err == nil) != served {
			t.Errorf("gRPC with %s gave %v", what, err)
		}
		for _, http2 := range []bool{false, true} {
			client := &http.Client{Transport: &http.Transport{TLSClientConfig: config.Clone(), ForceAttemptHTTP2: http2, DisableKeepAlives: true}}
			request := must(http.NewRequestWithContext(t.Context(), http.MethodPost, "https://"+s.HTTP+"/v1/sessions", strings.NewReader("{}")))
			request.Header.Set("Authorization", "Bearer "+keyOf("acme"))
			response, err := client.Do(request)
			if err == nil {
				_ = response.Body.Close()
			}
			if (err == nil && response.StatusCode == http.StatusOK) != served {
				t.Errorf("REST with %s gave %v, %v", what, response, err)
			}
		}
	}
	expect("the certificate", trust, true)
	plain := s.as(t, "acme")
	if _, err := plain.GetUsage(t.Context(), &pb.GetUsageRequest{}); status.Code(err) != codes.Unavailable {
		t.Errorf("gRPC without TLS gave %v", err)
	}
	if code, reply := plain.rest(t, "GET", "/v1/usage", ""); code != http.StatusBadRequest {
		t.Errorf("REST without TLS gave %d %s", code, reply)
	}

	certificate, key, renewed := selfSigned()
	s.hangUp(t, "not reloaded", certFile, certificate)
	expect("the old certificate, after half a renewal", trust, true)
	s.hangUp(t, "reloaded", keyFile, key)
	expect("the new certificate", renewed, true)
	expect("the old certificate", trust, false)
}
