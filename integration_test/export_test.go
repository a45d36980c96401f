package integration

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	pb "github.com/egglogd/egglogd/proto/egglogd/v1"
)

// exportedGraph is egraph-serialize's format.
type exportedGraph struct {
	Nodes map[string]struct {
		Op, Eclass string
		Children   []string
		Cost       float64
		Subsumed   bool
	}
	Roots   []string                     `json:"root_eclasses"`
	Classes map[string]map[string]string `json:"class_data"`
}

// ops lists a class's nodes, and checks that the graph has all that its nodes refer to.
func (g *exportedGraph) ops(t *testing.T, class string) (ops []string) {
	t.Helper()
	for id, node := range g.Nodes {
		if g.Classes[node.Eclass]["type"] == "" || slices.ContainsFunc(node.Children, func(child string) bool { return g.Nodes[child].Eclass == "" }) {
			t.Errorf("%s refers to what is not there: %v", id, node)
		}
		if node.Eclass == class {
			ops = append(ops, fmt.Sprint(node.Op, " ", len(node.Children), " ", node.Cost, " ", node.Subsumed))
		}
	}
	slices.Sort(ops)
	return ops
}

func TestExportIsTheSameFileOnBothProtocols(t *testing.T) {
	s := startServer(t)
	id := s.session(t, `(datatype Math (Num i64) (Var String) (Mul Math Math :cost 4) (Div Math Math) (Hidden :unextractable))
		(let $e (Mul (Var "a\"<") (Num 1))) (rewrite (Mul a (Num 1)) a :subsume) (run 2) (union $e (Hidden))`)
	before, path := s.state(t, id), "/v1/sessions/"+id+":export?"
	export := func(query string, request *pb.ExportRequest, contentType string) string {
		t.Helper()
		response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(t.Context(), "GET", "http://"+s.HTTP+path+query, nil)))
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		var body strings.Builder
		must(io.Copy(&body, response.Body))
		if request.SessionId = id; body.String() != s.export(t, request) || !strings.HasPrefix(response.Header.Get("Content-Type"), contentType) {
			t.Errorf("%s gave %v %.300s", query, response.Header, body.String())
		}
		return body.String()
	}
	roots := []string{"$e", "(Div $e $e)"}
	g := decodeJSON[exportedGraph](t, export(url.Values{"format": {"json"}, "roots": roots}.Encode(), &pb.ExportRequest{Roots: roots}, "application/json"))
	if len(g.Roots) != 2 || !maps.Equal(g.Classes[g.Roots[0]], map[string]string{"type": "Math", "let": "$e"}) ||
		!slices.Equal(g.ops(t, g.Roots[0]), []string{"Hidden 0 1e+18 false", "Mul 2 4 true", "Var 1 1 false"}) || !slices.Equal(g.ops(t, g.Roots[1]), []string{"Div 2 1 false"}) {
		t.Errorf("got %+v", g)
	}
	if dot := export("format=dot", &pb.ExportRequest{Format: pb.ExportFormat_EXPORT_FORMAT_DOT}, "text/vnd.graphviz"); !strings.HasPrefix(dot, "digraph") || !strings.Contains(dot, `label="Mul"`) {
		t.Errorf("got %s", dot)
	}
	if s.state(t, id) != before {
		t.Error("exporting has changed the session")
	}

	// A large file comes in parts, and one that is cut short is still a graph.
	must(s.Insert(t.Context(), &pb.InsertRequest{SessionId: id, Nodes: chainDAG(10_000)}))
	whole := decodeJSON[exportedGraph](t, export("", &pb.ExportRequest{}, "application/json"))
	cut := decodeJSON[exportedGraph](t, export("max_rows=3&maxTables=3", &pb.ExportRequest{MaxRows: 3, MaxTables: 3}, "application/json"))
	if len(whole.Nodes) != 10_006 || len(cut.Nodes) > 20 || whole.ops(t, "") != nil || cut.ops(t, "") != nil {
		t.Errorf("the files have %d and %d nodes", len(whole.Nodes), len(cut.Nodes))
	}
}
