package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// optimized rewrites a file, and requires a saving.
func optimized(t *testing.T, source string) string {
	t.Helper()
	result, saved, err := optimize(t.Context(), "input.go", []byte(source))
	check(t, err)
	if saved == 0 {
		t.Error("nothing got cheaper")
	}
	return string(result)
}

func TestTheAnalysisGuardsDivision(t *testing.T) {
	source, err := os.ReadFile("testdata/kernels.go")
	check(t, err)
	got := optimized(t, string(source))
	for _, want := range []string{" >> 2 }", "return x / 4 }", "return len(s) >> 1 }"} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
	if strings.Contains(got, "a*x + a*y") {
		t.Errorf("the factor stays in\n%s", got)
	}
}

func TestCommentsAndNamedConstantsStay(t *testing.T) {
	const kept = "package p\n\nconst size = 8\n\nfunc f(x uint) uint { return x /* why */ * 4 }\nfunc g(x uint) uint { return x / size }\n"
	if got := optimized(t, kept+"func h(x uint) uint { return x * 4 /* why */ }\n"); got != kept+"func h(x uint) uint { return x << 2 /* why */ }\n" {
		t.Error(got)
	}
}

func TestAConstantStaysWithItsType(t *testing.T) {
	// Where an int has 64 bits, it holds the constant that equals the shift. An int32 does not.
	got := optimized(t, `package p
func f(x int) int { return x * 2147483648 }
func g(x, y int32) int32 { return x<<31 + x*y }`)
	if !strings.Contains(got, "return x << 31 }") || !strings.Contains(got, "return x<<31 + x*y }") {
		t.Error(got)
	}
}

// expressions reach the rules, and tempt them with overflow, effects, panics and untyped constants.
var expressions = strings.Split(`x/4; x%8; (x&63)/4; (x&63+y&127)/2; (x&127)*2/4; (x&127)<<1%8; (x&15|y)/2; (x&15^y&7)%4; x*2/2; `+
	`x>>1/2; x%5/2; (x&127)/3/2; x*8; x*3+x; x*127+x; x*100+x*100; x*5-x*7; x+100+100; x+1+2; x*16*16; x*2*3; x*4.0; x&12&6; `+
	`x*y+x*3; x*y-x*x; ^x+1; -(-x); ^(^x); x+-y; x- -y; (x&y)+(x|y); (x|y)-(x&y); x/1+0-0|0^0; x&x|x; x<<0>>0; y/(x-x); `+
	`(x-x+100)*2+x; (x^x)+x; x/y-x/y; x%y*0; x<<y*1; 1<<(y&7*1)*2+x; next(&x)-next(&x); next(&x)*0+y*2; y/(x*4); `+
	`next(&y)-x*2; x*1+next(&x); next(&x)+x*1; T(b)/4; T(w)/4; T(int(w)/4); T(int8(b)/4); x*(1<<3)+T(int64(x)*2/4)`, "; ")

func randomExpression(r *rand.Rand, depth int) string {
	pick := func(list string) string { words := strings.Fields(list); return words[r.IntN(len(words))] }
	if depth == 0 {
		return pick("x y x y T(b) T(w)")
	}
	x := randomExpression(r, depth-1)
	switch r.IntN(6) {
	case 0:
		return "(" + pick("- ^") + x + ")"
	case 1, 2:
		return "(" + x + pick("+ - * & | ^") + randomExpression(r, r.IntN(depth)) + ")"
	default:
		return "(" + x + pick("+0 +100 -1 *1 *2 *3 *64 /2 /3 /4 %8 %5 &127 &6 |1 <<1 >>2") + ")"
	}
}

// kernels writes a package with each expression at each width, as a function that is listed with its text.
func kernels() string {
	r := rand.New(rand.NewPCG(1, 2))
	var out strings.Builder
	out.WriteString("package kernels\nfunc next[T ~int8|uint8|int16|uint16|int32|uint32|int64|uint64|int|uint|uintptr](p *T) T { *p++; return *p }\ntype small int8\n")
	out.WriteString("var All = []struct{ Text string; F func(i, j uint64) uint64 }{\n")
	for _, kind := range strings.Fields("small uint8 int16 uint16 int32 uint32 int64 uint64 int uint uintptr") {
		all := append([]string{}, expressions...)
		for range 20 {
			all = append(all, randomExpression(r, 4))
		}
		if kind[0] != 'u' {
			all = append(all, "x*-1", "x/-4", "(x&63)/-2/2", "(x&-2)/4", "x*-2*64", "x+-100+-100")
		}
		for _, e := range all {
			fmt.Fprintf(&out, "{%q, func(i, j uint64) uint64 { x, y, b, w := %s(i), %[2]s(j), uint8(i), uint32(j); _, _, _, _ = x, y, b, w\n", kind+": "+e, kind)
			fmt.Fprintf(&out, "z := %s; return uint64(z) + 31*uint64(x) }},\n", strings.ReplaceAll(e, "T", kind))
		}
	}
	return out.String() + "}\n"
}

// comparison prints the first input on which each pair of functions differs, in its value or in panicking.
const comparison = `package main

import (
	after "compare/after"
	before "compare/before"
)

func try(f func(i, j uint64) uint64, i, j uint64) (value uint64, panicked bool) {
	defer func() { panicked = recover() != nil }()
	return f(i, j), false
}

func main() {
	var edges []uint64
	for _, bit := range []int{0, 1, 2, 7, 8, 15, 16, 31, 32, 63} {
		n := uint64(1) << bit
		edges = append(edges, n-1, n, n+1, -n)
	}
	var inputs [][2]uint64
	for _, i := range edges {
		for _, j := range edges {
			inputs = append(inputs, [2]uint64{i, j})
		}
	}
	seed := uint64(1)
	random := func() uint64 { seed ^= seed << 13; seed ^= seed >> 7; seed ^= seed << 17; return seed }
	for range 1000 {
		inputs = append(inputs, [2]uint64{random(), random()})
	}
	for k, kernel := range before.All {
		for _, in := range inputs {
			a, p := try(kernel.F, in[0], in[1])
			if b, q := try(after.All[k].F, in[0], in[1]); a != b || p != q {
				println(kernel.Text, "differs on", in[0], in[1])
				break
			}
		}
	}
}
`

func TestBothVersionsComputeTheSame(t *testing.T) {
	dir, before := t.TempDir(), kernels()
	for name, text := range map[string]string{
		"go.mod": "module compare\ngo 1.22\n", "main.go": comparison, "before/k.go": before, "after/k.go": optimized(t, before),
	} {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, []byte(text), 0o600))
	}
	compare := exec.CommandContext(t.Context(), "go", "run", "-gcflags=compare/...=-l", ".")
	compare.Dir = dir
	if out, err := compare.CombinedOutput(); err != nil || len(out) > 0 {
		t.Errorf("%v\n%s", err, out)
	}
}
