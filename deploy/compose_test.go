package deploy

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/compose-spec/compose-go/v2/loader"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/egglogd/egglogd/internal/testenv"
)

const newSession = `{"sessionId": "demo", "program": "(datatype M (Num i64) (Add M M)) (rewrite (Add a b) (Add b a)) (let $e (Add (Num 1) (Num 2)))"}`

const runSession = `{"program": "(run 3) (extract $e)"}`

// services loads the Compose file with no variable set, and checks it against the specification's schema.
func services(t *testing.T, profiles ...string) types.Services {
	t.Helper()
	root, err := filepath.Abs("..")
	check(t, err)
	project, err := loader.LoadWithContext(t.Context(), types.ConfigDetails{
		WorkingDir: root, ConfigFiles: types.ToConfigFiles([]string{filepath.Join(root, "docker-compose.yml")}), Environment: types.Mapping{},
	}, loader.WithProfiles(profiles))
	check(t, err)
	return project.Services
}

// mounted returns the repository's file that a service sees at a path.
func mounted(t *testing.T, service types.ServiceConfig, path string) string {
	t.Helper()
	for _, volume := range service.Volumes {
		if inside, ok := strings.CutPrefix(path, volume.Target); ok && volume.Type == types.VolumeTypeBind {
			return volume.Source + inside
		}
	}
	t.Fatalf("%s mounts nothing at %s", service.Name, path)
	return ""
}

func TestComposePublishesOnLoopbackAndHoldsNoSecret(t *testing.T) {
	if n := len(services(t)); n != 3 {
		t.Errorf("%d services start without a profile", n)
	}
	for name, service := range services(t, "replicas") {
		for _, port := range service.Ports {
			if port.HostIP != "127.0.0.1" {
				t.Errorf("%s publishes %s beyond loopback", name, port.Published)
			}
		}
		for variable, value := range service.Environment {
			if strings.Contains(variable, "PASSWORD") && *value != "" {
				t.Errorf("%s has a value for %s", name, variable)
			}
		}
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); err != nil && volume.Type == types.VolumeTypeBind && volume.Target != tenantsPath {
				t.Error(err)
			}
		}
	}
}

func TestServiceKeepsSessionsInItsVolumeAndStopsCleanly(t *testing.T) {
	service := services(t)["egglogd"]
	server := startContainer(t, service.Command)
	_, err := rest(server.addresses["8080"], "/v1/sessions", newSession)
	check(t, err)
	volume := slices.IndexFunc(service.Volumes, func(v types.ServiceVolumeConfig) bool { return v.Type == types.VolumeTypeVolume })
	if files, err := os.ReadDir(rebind(t, service.Volumes[volume].Target, "/var/lib", server.state)); len(files) == 0 {
		t.Error("the volume is empty", err)
	}
	check(t, server.Process.Signal(syscall.SIGTERM))
	check(t, server.Wait())
	if server.healthCheck(t) == nil {
		t.Error("a stopped server passes its health check")
	}
}

// startReplicas runs the three replicas and their balancer, and creates the session demo through it.
func startReplicas(t *testing.T) (grpcAddress, restAddress string, replicas []container) {
	t.Helper()
	haproxy, all, database := testenv.Program(t, "haproxy"), services(t, "replicas"), testenv.StartPostgres(t)
	grpcAddress, restAddress = freeAddress(t), freeAddress(t)
	moves := []string{"bind :50052", "bind " + grpcAddress, "bind :8081", "bind " + restAddress, "parse-resolv-conf", "nameserver unused " + freeAddress(t)}
	for _, name := range []string{"replica-1", "replica-2", "replica-3"} {
		url := rebind(t, *all[name].Environment["EGGLOGD_DATABASE_URL"], "postgres://egglogd@postgres:5432/egglogd?sslmode=disable", database.URL)
		replica := startContainer(t, all[name].Command, "EGGLOGD_DATABASE_URL="+url)
		const checked = " proto h2 check-proto h1 port "
		moves = append(moves, name+":8080", replica.addresses["8080"],
			name+":50051"+checked+"9464", replica.addresses["50051"]+checked+strings.TrimPrefix(replica.addresses["9464"], "127.0.0.1:"))
		replicas = append(replicas, replica)
	}
	args := slices.Clone(all["haproxy"].Command[1:])
	file := &args[slices.Index(args, "-f")+1]
	*file = write(t, t.TempDir(), "haproxy.cfg", rebind(t, read(t, mounted(t, all["haproxy"], *file)), moves...))
	start(t, nil, haproxy, args...)
	eventually(t, func() error {
		_, err := rest(restAddress, "/v1/sessions", newSession)
		return err
	})
	return grpcAddress, restAddress, replicas
}

func TestHAProxyCancelsTheCallOfAClientThatHangsUp(t *testing.T) {
	_, address, replicas := startReplicas(t)
	someReplicaShows := func(series string) func() error {
		return func() error {
			for _, replica := range replicas {
				if page, _ := rest(replica.addresses["9464"], "/metrics", ""); strings.Contains(page, series) {
					return nil
				}
			}
			return errors.New("no replica shows " + series)
		}
	}
	const endless = `(relation r (i64)) (r 0) (rule ((r x) (< x 2000)) ((r (+ x 1)))) (run 2000)
		(check (r a) (r b) (r c) (r d) (= -1 (+ (+ a b) (+ c d))))`
	body := fmt.Sprintf(`{"program": %q}`, endless)
	conn, err := net.Dial("tcp", address)
	check(t, err)
	_, err = fmt.Fprintf(conn, "POST /v1/sessions/demo:run HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", apiKey, len(body), body)
	check(t, err)
	eventually(t, someReplicaShows(`egglogd_running_requests{tenant="compiler"} 1`))
	check(t, conn.Close())
	eventually(t, someReplicaShows(`code="Canceled",method="Run"`))
}

// withAffinity adds the header that keeps calls on one replica.
type withAffinity string

func (a withAffinity) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Egglogd-Affinity", string(a))
	return http.DefaultTransport.RoundTrip(r)
}

func TestEphemeralSessionsWorkThroughHAProxyOrSayWhyNot(t *testing.T) {
	grpcAddress, restAddress, replicas := startReplicas(t)
	strays := 0
	for i := range 12 {
		id, client := fmt.Sprint("brief", i), &http.Client{Transport: withAffinity(fmt.Sprint("client", i))}
		_, err := call(client, "http://"+restAddress+"/v1/sessions", "application/json", fmt.Sprintf(`{"sessionId": %q, "ephemeral": true}`, id))
		check(t, err)
		_, err = call(client, "http://"+restAddress+"/v1/sessions/"+id+":run", "application/json", "{}")
		check(t, err)
		if reply, err := rest(restAddress, "/v1/sessions/"+id, ""); err != nil {
			if strays++; !strings.Contains(reply, "ephemeral") || !strings.Contains(reply, "egglogd-affinity") {
				t.Errorf("the error does not name the cause: %v", err)
			}
		}
	}
	if strays == 0 {
		t.Error("without the header, every call still reached its session")
	}
	// The command line keeps its program in an ephemeral session.
	for range 4 {
		cmd := exec.CommandContext(t.Context(), replicas[0].Path, "run", "--server", grpcAddress)
		cmd.Env, cmd.Stdin = []string{"EGGLOGD_API_KEY=" + apiKey}, strings.NewReader("(let $x 7)\n(extract $x)\n(extract $x)\n")
		if got := run(t, cmd); got != "7\n7\n" {
			t.Errorf("got %q", got)
		}
	}
}

func TestHAProxyServesASessionWhileAnyReplicaLives(t *testing.T) {
	grpcAddress, restAddress, replicas := startReplicas(t)
	h2c := &http.Transport{Protocols: new(http.Protocols)}
	h2c.Protocols.SetUnencryptedHTTP2(true)
	for _, replica := range replicas {
		time.Sleep(3 * time.Second) // long enough for the health checks to drop a replica
		eventually(t, func() error {
			const getDemo = "\x00\x00\x00\x00\x06\x0a\x04demo" // a gRPC frame with a GetSessionRequest
			reply, err := call(&http.Client{Transport: h2c, Timeout: 10 * time.Second}, "http://"+grpcAddress+"/egglogd.v1.SaturationService/GetSession", "application/grpc", getDemo)
			if !strings.Contains(reply, "demo") {
				return errors.Join(fmt.Errorf("gRPC answers %q", reply), err)
			}
			_, err = rest(restAddress, "/v1/sessions/demo:run", runSession)
			return err
		})
		check(t, replica.Process.Kill())
	}
}
