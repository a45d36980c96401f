// Package tenantfile reads the YAML file that lists a server's tenants, their keys and their quotas.
package tenantfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/egglogd/egglogd/internal/apikey"
	"github.com/egglogd/egglogd/internal/machine"
	"github.com/egglogd/egglogd/session"
)

var defaultQuota = session.Quota{
	Weight: 1, Memory: 2 << 30, Sessions: 100, Storage: 10 << 30, ConcurrentRequests: 16, QueuedRequests: 64,
	IterationsPerRequest: 100_000, IterationsPerMinute: 1_000_000, RequestTime: time.Minute,
}

// Entry is one tenant of a configuration.
type Entry struct {
	Name  string
	Keys  []apikey.Digest
	Quota session.Quota
}

var keyPattern = regexp.MustCompile(apikey.Prefix + `\w+`)

// Parse reads and checks a configuration. Its errors never repeat a key that has strayed into it.
func Parse(data []byte) ([]Entry, error) {
	entries, err := parse(data)
	if err != nil {
		return nil, errors.New(keyPattern.ReplaceAllString(err.Error(), apikey.Prefix+"…") + pastingHint(data))
	}
	return entries, nil
}

// pastingHint points at what an editor or a web page may have left, which is hard to see and which YAML's errors do not name.
func pastingHint(data []byte) string {
	for i, line := range strings.Split(strings.TrimPrefix(string(data), "\ufeff"), "\n") {
		switch code, _, _ := strings.Cut(line, "#"); {
		case strings.HasPrefix(strings.TrimLeft(code, " "), "\t") && strings.TrimSpace(code) != "":
			return fmt.Sprintf(" (line %d is indented with a tab; use spaces)", i+1)
		case strings.Contains(code, "\u00a0"):
			return fmt.Sprintf(" (line %d has a no-break space; use a plain one)", i+1)
		case strings.ContainsAny(code, "“”‘’"):
			return fmt.Sprintf(" (line %d has curly quotes; use straight ones)", i+1)
		case strings.HasPrefix(code, "```"):
			return fmt.Sprintf(" (line %d is a Markdown fence; remove it)", i+1)
		}
	}
	return ""
}

func parse(data []byte) ([]Entry, error) {
	var file struct {
		Tenants []yaml.Node `yaml:"tenants"`
	}
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	decoder.KnownFields(true)
	if err := decoder.Decode(&file); errors.As(err, new(*yaml.TypeError)) {
		return nil, errors.New("it must hold one key, tenants, with a list")
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(file.Tenants) == 0 {
		return nil, errors.New("it lists no tenants")
	}
	for more := new(any); ; {
		if err := decoder.Decode(more); errors.Is(err, io.EOF) {
			break
		} else if err != nil || *more != nil {
			return nil, errors.New("it holds more than one YAML document")
		}
	}
	var entries []Entry
	names, owners := map[string]bool{}, map[apikey.Digest]string{}
	for i := range file.Tenants {
		node := &file.Tenants[i]
		entry, err := parseEntry(node)
		if err != nil {
			return nil, err
		}
		if names[entry.Name] {
			return nil, fmt.Errorf("line %d: there are two tenants named %s", node.Line, entry.Name)
		}
		for _, key := range entry.Keys {
			if owner, ok := owners[key]; ok && owner != entry.Name {
				return nil, fmt.Errorf("line %d: %s has a key of %s", node.Line, entry.Name, owner)
			}
			owners[key] = entry.Name
		}
		names[entry.Name], entries = true, append(entries, entry)
	}
	return entries, nil
}

func parseEntry(node *yaml.Node) (Entry, error) {
	var fields map[string]yaml.Node
	if err := node.Decode(&fields); err != nil {
		return Entry{}, fmt.Errorf("line %d: a tenant is a mapping in which no key stands twice", node.Line)
	}
	e := Entry{Quota: defaultQuota}
	q := &e.Quota
	readers := map[string]func(*yaml.Node) error{
		"name": e.readName, "api_keys": e.readKeys, "weight": whole(&q.Weight, 1, 1000), "memory": size(&q.Memory),
		"sessions": whole(&q.Sessions, 1, 1<<30), "concurrent_requests": whole(&q.ConcurrentRequests, 1, 1<<20),
		"queued_requests": whole(&q.QueuedRequests, 1, 1<<20), "iterations_per_request": whole(&q.IterationsPerRequest, 1, 1<<62),
		"iterations_per_minute": whole(&q.IterationsPerMinute, 1, 1<<62), "request_time": duration(&q.RequestTime), "storage": size(&q.Storage),
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		value := new(fields[name])
		read, ok := readers[name]
		if !ok {
			return e, fmt.Errorf("line %d: unknown key %.24q; a tenant has %s", value.Line, name, strings.Join(slices.Sorted(maps.Keys(readers)), ", "))
		}
		if err := read(resolve(value)); err != nil {
			return e, fmt.Errorf("line %d: %s: %w", value.Line, name, err)
		}
	}
	if e.Name == "" || len(e.Keys) == 0 {
		return e, fmt.Errorf("line %d: a tenant needs a name and api_keys", node.Line)
	}
	return e, nil
}

func resolve(n *yaml.Node) *yaml.Node {
	if n.Alias != nil {
		return n.Alias
	}
	return n
}

func (e *Entry) readName(n *yaml.Node) error {
	if ok, _ := regexp.MatchString(`^[A-Za-z0-9][\w.-]{0,62}$`, n.Value); !ok {
		return errors.New("a name is 1 to 63 ASCII letters, digits, '-', '_' and '.', and starts with a letter or digit")
	}
	if strings.HasPrefix(n.Value, apikey.Prefix) {
		return errors.New("this looks like a key, and names go into logs and metrics")
	}
	e.Name = n.Value
	return nil
}

func (e *Entry) readKeys(n *yaml.Node) error {
	if n.Kind != yaml.SequenceNode {
		return errors.New("it must be a list")
	}
	for _, item := range n.Content {
		digits, ok := strings.CutPrefix(resolve(item).Value, "sha256:")
		sum, err := hex.DecodeString(digits)
		if !ok || err != nil || len(sum) != sha256.Size {
			return errors.New("each must be sha256: and 64 hex digits, as egglogd keygen prints, and never the key itself")
		}
		if apikey.Digest(sum) == apikey.DigestOf("") {
			return errors.New("one is the digest of an empty key, which anyone could send")
		}
		e.Keys = append(e.Keys, apikey.Digest(sum))
	}
	return nil
}

func whole[T int | int64](field *T, least, most int64) func(*yaml.Node) error {
	return func(n *yaml.Node) error {
		i, err := strconv.ParseInt(strings.ReplaceAll(n.Value, "_", ""), 10, 64)
		if *field = T(i); err != nil || i < least || i > most {
			return fmt.Errorf("it must be a whole number from %d to %d", least, most)
		}
		return nil
	}
}

func size(field *int64) func(*yaml.Node) error {
	return func(n *yaml.Node) error {
		if (*machine.Bytes)(field).Set(n.Value) != nil || *field < 1<<20 {
			return errors.New("it must be a size of at least 1MiB, such as 512MiB or 2GiB")
		}
		return nil
	}
}

func duration(field *time.Duration) func(*yaml.Node) error {
	return func(n *yaml.Node) (err error) {
		if *field, err = time.ParseDuration(n.Value); err != nil || *field <= 0 {
			return errors.New("it must be a positive time with a unit, such as 500ms or 60s")
		}
		return nil
	}
}
