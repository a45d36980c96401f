package tenantfile

import (
	"encoding/binary"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/egglogd/egglogd/internal/apikey"
	"github.com/egglogd/egglogd/session"
)

// withDigests puts the digests of the keys "a" and "b" in place of $A and $B.
var withDigests = strings.NewReplacer("$A", apikey.DigestOf("a").String(), "$B", apikey.DigestOf("b").String()).Replace

var sampleConfig = withDigests(`tenants:
  - name: acme
    api_keys: ["$A"]   # the compilers
    weight: 2
    memory: 512MiB
    sessions: 3
    storage: 64MiB
    concurrent_requests: 4
    queued_requests: 5
    iterations_per_request: 6000
    iterations_per_minute: 7000
    request_time: 90s
  - name: plain
    api_keys:
      - $B
`)

func inUTF16(text string) string {
	data := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		data = binary.LittleEndian.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAConfigurationReadsTheSameHoweverItIsSaved(t *testing.T) {
	want := []Entry{
		{"acme", []apikey.Digest{apikey.DigestOf("a")}, session.Quota{
			Weight: 2, Memory: 512 << 20, Sessions: 3, Storage: 64 << 20, ConcurrentRequests: 4, QueuedRequests: 5,
			IterationsPerRequest: 6000, IterationsPerMinute: 7000, RequestTime: 90 * time.Second,
		}},
		{"plain", []apikey.Digest{apikey.DigestOf("b")}, session.Quota{
			Weight: 1, Memory: 2 << 30, Sessions: 100, Storage: 10 << 30, ConcurrentRequests: 16, QueuedRequests: 64,
			IterationsPerRequest: 100_000, IterationsPerMinute: 1_000_000, RequestTime: time.Minute,
		}},
	}
	digits := strings.TrimPrefix(apikey.DigestOf("a").String(), "sha256:")
	for name, text := range map[string]string{
		"as it is":             sampleConfig,
		"with a BOM":           "\ufeff" + sampleConfig,
		"with CRLF":            strings.ReplaceAll(sampleConfig, "\n", "\r\n"),
		"in UTF-16":            inUTF16(sampleConfig),
		"between markers":      "---\n" + sampleConfig + "---\n",
		"with upper-case hex":  strings.Replace(sampleConfig, digits, strings.ToUpper(digits), 1),
		"with other spellings": strings.NewReplacer("512MiB", "0.5 gib", "6000", "6_000", "7000", `"7000"`, "90s", "1m30s").Replace(sampleConfig),
	} {
		if got, err := Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestTenantsCanShareFieldsByAnchor(t *testing.T) {
	got, err := Parse([]byte(withDigests(`tenants:
  - &first {name: a, api_keys: ["$A"], weight: &w 7, memory: 8MiB}
  - {<<: *first, name: b, api_keys: ["$B"], sessions: *w}`)))
	if err != nil || got[1].Name != "b" || got[1].Quota.Memory != 8<<20 || got[1].Quota.Sessions != 7 || !reflect.DeepEqual(got[1].Keys, []apikey.Digest{apikey.DigestOf("b")}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestABadConfigurationIsRefusedWithItsCause(t *testing.T) {
	const acme = "tenants:\n- name: acme\n  api_keys: [$A]\n"
	key := apikey.New()
	for text, cause := range map[string]string{
		"":                                     "lists no tenants",
		"tenants: []":                          "lists no tenants",
		"tenant: []":                           "one key, tenants",
		"tenants: acme":                        "one key, tenants",
		"tenants: [":                           "line 1",
		"tenants: [acme]":                      "line 1: a tenant is a mapping",
		"tenants: [{name: acme}]":              "needs a name and api_keys",
		"tenants: [{name: a, api_keys: []}]":   "needs a name and api_keys",
		"tenants: [{api_keys: [$A]}]":          "needs a name and api_keys",
		"tenants: [{name: a b}]":               "name: a name is",
		"tenants: [{api_keys: $A}]":            "api_keys: it must be a list",
		"tenants: [{api_keys: ['sha256:9f']}]": "64 hex digits",

		"tenants: [{api_keys: [" + apikey.DigestOf("").String() + "]}]": "empty key",
		"tenants: [{api_keys: [" + key + "]}]":                          "never the key itself",
		"tenants: [{name: " + key + "}]":                                "looks like a key",
		"tenants: [{" + key + "}]":                                      "unknown key",
		"tenants: [*" + key + "]":                                       "unknown anchor",

		acme + "---\n" + acme:                         "more than one YAML document",
		acme + "---\n---\n" + acme:                    "more than one YAML document",
		acme + "- {name: acme, api_keys: [$B]}":       "line 4: there are two tenants named acme",
		acme + "- {name: other, api_keys: [$A]}":      "line 4: other has a key of acme",
		"```yaml\n" + acme + "```":                    "line 1 is a Markdown fence",
		acme + "\tweight: 1":                          "line 4 is indented with a tab",
		acme + "  weight:\u00a01":                     "line 4 has a no-break space",
		acme + "  memory: “1GiB”":                     "line 4 has curly quotes",
		acme + "  name: again":                        "no key stands twice",
		acme + "  memroy: 1GiB":                       `line 4: unknown key "memroy"`,
		acme + "  weight: 0":                          "line 4: weight",
		acme + "  weight: 1001":                       "line 4: weight",
		acme + "  weight: 1.5":                        "line 4: weight",
		acme + "  sessions:":                          "line 4: sessions",
		acme + "  sessions: -1":                       "line 4: sessions",
		acme + "  concurrent_requests: [1]":           "line 4: concurrent_requests",
		acme + "  iterations_per_minute: 1,000":       "line 4: iterations_per_minute",
		acme + "  iterations_per_request: 1e99999999": "line 4: iterations_per_request",
		acme + "  memory: 512":                        "line 4: memory",
		acme + "  memory: NaN":                        "line 4: memory",
		acme + "  request_time: 60":                   "line 4: request_time",
		acme + "  request_time: -1s":                  "line 4: request_time",
	} {
		if _, err := Parse([]byte(withDigests(text))); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), key[:10]) {
			t.Errorf("%q gave %v, not %q", text, err, cause)
		}
	}
}
