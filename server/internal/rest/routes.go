package rest

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
	"github.com/egglogd/egglogd/server/internal/statuses"
)

const openAPIPath = "/openapi.json"

// methodsByPath has the HTTP methods of each route. It comes from the OpenAPI file, so a new RPC needs no entry here.
var methodsByPath = sync.OnceValue(func() map[string][]string {
	var spec struct {
		Paths map[string]map[string]json.RawMessage
	}
	_ = json.Unmarshal([]byte(pb.OpenAPI()), &spec) // it is generated
	methods := map[string][]string{openAPIPath: {http.MethodGet}}
	for path, operations := range spec.Paths {
		path = strings.Replace(path, "{common.sessionId}", "{sessionId}", 1)
		for _, method := range slices.Sorted(maps.Keys(operations)) {
			methods[path] = append(methods[path], strings.ToUpper(method))
		}
	}
	return methods
})

// checkMethod refuses a method that a known path does not take, and lists those that it does in the header Allow.
func checkMethod(w http.ResponseWriter, r *http.Request) error {
	path := r.URL.Path
	if rest, ok := strings.CutPrefix(path, "/v1/sessions/"); ok && rest != "" && !strings.Contains(rest, "/") {
		path = "/v1/sessions/{sessionId}"
		if at := strings.IndexByte(rest, ':'); at >= 0 {
			path += rest[at:]
		}
	}
	allowed := methodsByPath()[path]
	switch {
	case slices.Contains(allowed, r.Method):
		return nil
	case allowed == nil:
		// The gateway would read an unknown verb as a part of the session's id.
		return statuses.ErrNoRoute
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return fmt.Errorf("%w; it takes %s", statuses.ErrWrongMethod, strings.Join(allowed, " and "))
}

// checkURL refuses what the gateway would pass over or fail on: a parameter that the call does not take, and text that is not UTF-8.
func checkURL(r *http.Request) error {
	var request proto.Message = &emptypb.Empty{} // whose fields may be parameters
	switch {
	case strings.HasSuffix(r.URL.Path, ":export"):
		request = &pb.ExportRequest{}
	case r.Method == http.MethodGet && r.URL.Path == "/v1/sessions":
		request = &pb.ListSessionsRequest{}
	case r.URL.Path == loadPath:
		request = &pb.LoadSnapshotRequest{}
	}
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return statuses.BadRequest("%v", err)
	}
	if !utf8.ValidString(r.URL.Path) {
		return statuses.BadRequest("the URL's path is not UTF-8")
	}
	fields := request.ProtoReflect().Descriptor().Fields()
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if name == "data" || fields.ByTextName(name) == nil && fields.ByJSONName(name) == nil {
			return statuses.BadRequest("this call takes no parameter %.100q in its URL", name)
		}
		if !utf8.ValidString(strings.Join(query[name], " ")) {
			return statuses.BadRequest("the parameter %s is not UTF-8", name)
		}
	}
	// The gateway takes a format only by its full name.
	if format := query.Get("format"); format == "json" || format == "dot" {
		query.Set("format", "EXPORT_FORMAT_"+strings.ToUpper(format))
		r.URL.RawQuery = query.Encode()
	}
	return nil
}
