package deploy

import (
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"

	"github.com/egglogd/egglogd/internal/testenv"
)

// load decodes a manifest as the API server's strict validation does: an unknown, repeated or miscased field is an error.
func load(t *testing.T, name string, object schema.ObjectKind, want schema.GroupVersionKind) {
	t.Helper()
	data, err := yaml.YAMLToJSONStrict([]byte(read(t, filepath.Join("kubernetes", name))))
	check(t, err)
	if faults, err := json.UnmarshalStrict(data, object); err != nil || len(faults) > 0 {
		t.Fatal(name, err, faults)
	}
	if got := object.GroupVersionKind(); got != want {
		t.Fatalf("%s is a %v, not a %v", name, got, want)
	}
}

func deployment(t *testing.T) (d apps.Deployment) {
	t.Helper()
	load(t, "deployment.yaml", &d, apps.SchemeGroupVersion.WithKind("Deployment"))
	return d
}

// portNumber returns the number of the server's named port.
func portNumber(t *testing.T, server core.Container, name string) string {
	t.Helper()
	i := slices.IndexFunc(server.Ports, func(p core.ContainerPort) bool { return p.Name == name })
	if i < 0 {
		t.Fatalf("the container has no port %q", name)
	}
	return strconv.Itoa(int(server.Ports[i].ContainerPort))
}

func TestManifestsLoadStrictlyAndAgree(t *testing.T) {
	var (
		d       = deployment(t)
		service core.Service
		budget  policy.PodDisruptionBudget
		scaler  autoscaling.HorizontalPodAutoscaler
		network networking.NetworkPolicy
	)
	load(t, "service.yaml", &service, core.SchemeGroupVersion.WithKind("Service"))
	load(t, "disruption-budget.yaml", &budget, policy.SchemeGroupVersion.WithKind("PodDisruptionBudget"))
	load(t, "autoscaler.yaml", &scaler, autoscaling.SchemeGroupVersion.WithKind("HorizontalPodAutoscaler"))
	load(t, "network-policy.yaml", &network, networking.SchemeGroupVersion.WithKind("NetworkPolicy"))
	if files, _ := filepath.Glob("kubernetes/*"); len(files) != 5 {
		t.Errorf("one of %v is not loaded", files)
	}
	for _, selector := range []map[string]string{d.Spec.Selector.MatchLabels, service.Spec.Selector, budget.Spec.Selector.MatchLabels, network.Spec.PodSelector.MatchLabels} {
		if !maps.Equal(selector, d.Spec.Template.Labels) {
			t.Errorf("%v does not select the pods", selector)
		}
	}
	if target := scaler.Spec.ScaleTargetRef; target.APIVersion != d.APIVersion || target.Kind != d.Kind || target.Name != d.Name {
		t.Errorf("the autoscaler scales %v", target)
	}
	for _, port := range service.Spec.Ports {
		portNumber(t, d.Spec.Template.Spec.Containers[0], port.TargetPort.StrVal)
	}
}

func TestPodPassesItsProbes(t *testing.T) {
	server := deployment(t).Spec.Template.Spec.Containers[0]
	pod := startContainer(t, server.Args, server.Env[0].Name+"="+testenv.StartPostgres(t).URL)
	for _, probe := range []*core.Probe{server.StartupProbe, server.LivenessProbe, server.ReadinessProbe} {
		_, err := rest(pod.addresses[portNumber(t, server, probe.HTTPGet.Port.StrVal)], probe.HTTPGet.Path, "")
		check(t, err)
	}
	_, err := rest(pod.addresses[portNumber(t, server, "http")], "/v1/sessions", newSession)
	check(t, err)
	if files, _ := filepath.Glob(filepath.Join(pod.state, "*")); len(files) > 0 {
		t.Errorf("the pod's files are read-only, but it writes %v", files)
	}
}
