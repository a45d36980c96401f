package deploy

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os/exec"
	"path"
	"regexp"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/egglogd/egglogd/internal/testenv"
)

func TestAlertsPassTheirTests(t *testing.T) {
	promtool := testenv.Program(t, "promtool")
	run(t, exec.Command(promtool, "check", "config", "prometheus/prometheus.yml"))
	run(t, exec.Command(promtool, "test", "rules", "prometheus/alerts_test.yml"))
	for _, alert := range regexp.MustCompile(`alert: (\w+\n)`).FindAllStringSubmatch(read(t, "prometheus/alerts.yml"), -1) {
		if !strings.Contains(read(t, "prometheus/alerts_test.yml"), "alertname: "+alert[1]) {
			t.Errorf("no test for %s", alert[1])
		}
	}
}

func TestGrafanaIsPointedAtPrometheusAndTheDashboard(t *testing.T) {
	var (
		all     = services(t)
		sources struct{ Datasources []struct{ URL string } }
		boards  struct {
			Providers []struct{ Options struct{ Path string } }
		}
	)
	check(t, yaml.Unmarshal([]byte(read(t, mounted(t, all["grafana"], "/etc/grafana/provisioning/datasources/prometheus.yml"))), &sources))
	check(t, yaml.Unmarshal([]byte(read(t, mounted(t, all["grafana"], "/etc/grafana/provisioning/dashboards/egglogd.yml"))), &boards))
	if got := sources.Datasources[0].URL; got != fmt.Sprint("http://prometheus:", all["prometheus"].Ports[0].Target) {
		t.Errorf("the data source is %s", got)
	}
	read(t, mounted(t, all["grafana"], path.Join(boards.Providers[0].Options.Path, "egglogd.json")))
	read(t, mounted(t, all["grafana"], *all["grafana"].Environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]))
}

// startPrometheus runs the Compose service with one target in place of each job's, and returns its address.
func startPrometheus(t *testing.T, target string) string {
	t.Helper()
	const configPath = "/etc/prometheus/prometheus.yml"
	service, dir, address := services(t)["prometheus"], t.TempDir(), freeAddress(t)
	write(t, dir, "alerts.yml", read(t, mounted(t, service, "/etc/prometheus/alerts.yml")))
	config := rebind(t, read(t, mounted(t, service, configPath)), "15s", "1s", "egglogd:9464", target,
		"dns_sd_configs: [{names: [replicas], type: A, port: 9464}]", `static_configs: [{targets: ["`+target+`"]}]`)
	line := rebind(t, strings.Join(service.Command, "\n"), configPath, write(t, dir, "prometheus.yml", config), "=/prometheus", "="+t.TempDir(), "=:9090", "="+address)
	start(t, nil, testenv.Program(t, "prometheus"), strings.Split(line, "\n")...)
	return address
}

// queries returns those of the dashboard's panels and variables, and each metric that an alert reads.
func queries(t *testing.T) (all []string) {
	t.Helper()
	var dashboard struct {
		Panels     []struct{ Targets []struct{ Expr string } }
		Templating struct {
			List []struct{ Type, Query string }
		}
	}
	check(t, json.Unmarshal([]byte(read(t, "grafana/dashboards/egglogd.json")), &dashboard))
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			all = append(all, target.Expr)
		}
	}
	if len(all) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	labelValues := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`)
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			all = append(all, labelValues.ReplaceAllString(variable.Query, `label_replace($1, "found", "yes", "$2", ".+") unless on (found) vector(1)`))
		}
	}
	return append(all, regexp.MustCompile(`egglogd_\w+`).FindAllString(read(t, "prometheus/alerts.yml"), -1)...)
}

func returnsData(prometheus, query string) error {
	query = strings.NewReplacer("$job", "egglogd", "$tenant", "compiler", "$__rate_interval", "1m").Replace(query)
	text, err := rest(prometheus, "/api/v1/query?query="+url.QueryEscape(query), "")
	if err == nil && (!strings.Contains(text, `"value":[`) || strings.Contains(text, `"NaN"`) || strings.Contains(text, `Inf"]`)) {
		return fmt.Errorf("%s gives %s", query, text)
	}
	return err
}

func TestEveryQueryReturnsDataUnderLoad(t *testing.T) {
	testenv.Program(t, "prometheus")
	server := startContainer(t, services(t)["egglogd"].Command)
	api, prometheus, all := server.addresses["8080"], startPrometheus(t, server.addresses["9464"]), queries(t)
	_, err := rest(api, "/v1/sessions", newSession)
	check(t, err)
	eventually(t, func() error {
		_, err := rest(api, "/v1/sessions/demo:run", runSession)
		check(t, err)
		if _, err := rest(api, "/v1/sessions/missing", ""); err == nil {
			t.Fatal("a missing session is found")
		}
		var faults []error
		for _, query := range all {
			faults = append(faults, returnsData(prometheus, query))
		}
		return errors.Join(faults...)
	})
}
