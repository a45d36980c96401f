//go:build llvm

package test

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/egglogd/egglogd/internal/testenv"
)

const identities = "../identities.c"

func sources(t testing.TB, library string) []string {
	return must(filepath.Glob(filepath.Join(testenv.Shared(t, "c", library), "*.c")))
}

func TestZlibPassesItsTestAndCompressesToTheSameBytes(t *testing.T) {
	serve(t)
	zlib, folder := sources(t, "zlib"), testenv.Shared(t, "c", "zlib")
	plain, rewritten := compile(t, zlib), compile(t, zlib, withPass(t))
	mains := compile(t, []string{folder + "/test/example.c", folder + "/test/minigzip.c"}, "-I", folder)
	if out := run(t, "", link(t, append(rewritten, mains[0])...)); !strings.Contains(out, "inflate with dictionary: hello, hello!") {
		t.Errorf("example.c printed\n%s", out)
	}
	want, got := link(t, append(plain, mains[1])...), link(t, append(rewritten, mains[1])...)
	data := string(must(os.ReadFile(folder+"/zlib.h"))) + strings.Join(plain, "")
	for _, setting := range []string{"-1", "-6", "-9", "-f", "-h", "-r"} {
		packed := run(t, data, got, setting)
		if packed != run(t, data, want, setting) || run(t, packed, got, "-d") != data {
			t.Errorf("minigzip %s differs", setting)
		}
	}
	serve(t)
	if !slices.Equal(compile(t, zlib, withPass(t)), rewritten) {
		t.Error("another server gives other objects")
	}
}

func TestMonocypherGivesTheSameResults(t *testing.T) {
	serve(t)
	library := sources(t, "monocypher")
	main := compile(t, []string{"testdata/monocypher.c"}, "-I", filepath.Dir(library[0]))[0]
	plain, rewritten := compile(t, library)[0], compile(t, library, withPass(t))[0]
	if want := run(t, "", link(t, main, plain)); want == "" || run(t, "", link(t, main, rewritten)) != want {
		t.Error("the results differ")
	}
	if compile(t, library, withPass(t))[0] != rewritten {
		t.Error("remembered answers give another object")
	}
}

// shapes have no undefined behaviour. Many are identities, since few random terms can be simplified.
var shapes = strings.Split(`X + Y;X - Y;1u * X * Y;X & Y;X | Y;X ^ Y;~X;X << 3;X >> 5;X & 0xF0;(uint8_t)X;(int8_t)X;`+
	`X < Y;(int32_t)X >= (int32_t)Y;X == Y ? Z : X;X / (Y | 1);(X << 5) + (X >> 3);(X ^ Y) + 2 * (X & Y);`+
	`2 * (X | Y) - (X ^ Y);(X + Y) - 2 * (X & Y);(X ^ Y) - 2 * (~X & Y);(X & ~Y) - (~X & Y);(X & Y) | (~X & Z)`, ";")

// randomProgram has functions with branches, loops and loads, and prints their results on seeded arguments.
func randomProgram(r *rand.Rand, functions int) string {
	var b, calls strings.Builder
	b.WriteString("#include <stdint.h>\n#include <stdio.h>\n")
	for f := range functions {
		bits := 8 << r.IntN(4)
		fmt.Fprintf(&b, "__attribute__((noinline)) uint64_t f%d(uint%d_t a, uint%[2]d_t b, const uint64_t *p) {\nuint%[2]d_t c = p[0], d = p[1];\n", f, bits)
		variable := func() string { return string(rune('a' + r.IntN(4))) }
		for range 3 + r.IntN(8) {
			shape := strings.NewReplacer("X", variable(), "Y", variable(), "Z", variable()).Replace(shapes[r.IntN(len(shapes))])
			guard := []string{"", "", "", "", "if (p[2] & 1) ", "for (unsigned i = p[3] % 3; i--;) "}[r.IntN(6)]
			fmt.Fprintf(&b, "%s%s = %s;\n", guard, variable(), shape)
		}
		b.WriteString("return a + 3ull * b + 5ull * c + 7ull * d;\n}\n")
		fmt.Fprintf(&calls, "printf(\"f%d %%lx\\n\", f%[1]d(v[4], v[5], v));\n", f)
	}
	fmt.Fprintf(&b, `int main(void) {
		uint64_t v[6], s = 1;
		for (int round = 0; round < 200; round++) {
			for (int i = 0; i < 6; i++) {
				s = s * 6364136223846793005u + 1442695040888963407u;
				v[i] = s >> 62 ? s ^ s >> 29 : (s >> 40) %% 3 - 1;
			}
			%s
		}
	}`, &calls)
	return b.String()
}

func TestRandomFunctionsGiveTheSameResults(t *testing.T) {
	serve(t)
	source := []string{write(t, "random.c", randomProgram(rand.New(rand.NewPCG(1, 0)), 300))}
	plain, rewritten := compile(t, source, "-w")[0], compile(t, source, "-w", withPass(t))[0]
	if plain == rewritten {
		t.Error("nothing was rewritten")
	}
	got := strings.Split(run(t, "", link(t, rewritten)), "\n")
	for i, want := range strings.Split(run(t, "", link(t, plain)), "\n") {
		if got[i] != want {
			t.Fatalf("got %s, want %s", got[i], want)
		}
	}
	serve(t)
	if compile(t, source, "-w", withPass(t))[0] != rewritten {
		t.Error("another server gives another object")
	}
}

func TestEachIdentityGetsShorterThanWithO2Alone(t *testing.T) {
	serve(t)
	source := []string{identities}
	plain, rewritten := instructions(t, compile(t, source)...), instructions(t, compile(t, source, withPass(t))...)
	if len(plain) == 0 {
		t.Fatal("there are no functions")
	}
	for function, before := range plain {
		if rewritten[function] >= before {
			t.Errorf("%s has %d instructions, and had %d", function, rewritten[function], before)
		}
	}
	if debug := instructions(t, compile(t, source, withPass(t), "-g")...); fmt.Sprint(debug) != fmt.Sprint(rewritten) {
		t.Errorf("with -g there are %v instructions, and without it %v", debug, rewritten)
	}
}

func TestWithoutAnswersThePassWarnsOnceAndChangesNothing(t *testing.T) {
	silent, closed := must(net.Listen("tcp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { must(0, silent.Close()) }()
	must(0, closed.Close())
	plain := compile(t, []string{identities})[0]
	for _, test := range []struct{ name, variable, value, cause string }{
		{"away", "EGGLOGD_SERVER", closed.Addr().String(), "failed to connect"},
		{"slow", "EGGLOGD_SERVER", silent.Addr().String(), "Deadline Exceeded"},
		{"unnamed", "EGGLOGD_SERVER", "", "names no server"},
		{"URL", "EGGLOGD_SERVER", "http://127.0.0.1", "gRPC listener"},
		{"key", "EGGLOGD_API_KEY", "two\nlines", "printable"},
		{"timeout", "EGGLOGD_TIMEOUT_MS", "5s", "milliseconds"},
		{"authority", "EGGLOGD_TLS_CA", "absent.pem", "cannot read"},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Setenv("EGGLOGD_SERVER", closed.Addr().String())
			t.Setenv("EGGLOGD_TIMEOUT_MS", "1000")
			t.Setenv(test.variable, test.value)
			object, warnings := try(t, "", clang(identities, withPass(t), "-Werror")...)
			if object != plain || strings.Count(warnings, "\n") != 1 || !strings.Contains(warnings, test.cause) {
				t.Errorf("the object is the plain one: %t, and the warnings are\n%s", object == plain, warnings)
			}
		})
	}
}

// gRPC's timer thread wakes every second, and may do so while the compiler exits.
func TestACompilerThatIsSlowToExitDoesNotCrash(t *testing.T) {
	serve(t)
	source := write(t, "linger.c", "#include <unistd.h>\n__attribute__((destructor)) static void linger(void) { sleep(3); }")
	library := filepath.Join(t.TempDir(), "linger.so")
	run(t, "", "clang-19", "-shared", "-fPIC", "-o", library, source)
	run(t, "", append([]string{"env", "LD_PRELOAD=" + library}, clang(identities, withPass(t))...)...)
}

// BenchmarkCompiling compiles each file three times in a row: plainly, with a server that has not seen the library,
// and again. It reports the medians of the rounds' ratios, and the machine instructions without and with the pass.
func BenchmarkCompiling(b *testing.B) {
	for _, library := range []string{"zlib", "monocypher"} {
		b.Run(library, func(b *testing.B) {
			var cold, cached []float64
			var objects [3][]string
			for b.Loop() {
				serve(b)
				var seconds [3]float64
				objects = [3][]string{}
				for _, source := range sources(b, library) {
					for i, flags := range [][]string{nil, {withPass(b)}, {withPass(b)}} {
						start := time.Now()
						objects[i] = append(objects[i], run(b, "", clang(source, flags...)...))
						seconds[i] += time.Since(start).Seconds()
					}
				}
				cold, cached = append(cold, seconds[1]/seconds[0]), append(cached, seconds[2]/seconds[0])
			}
			for unit, ratios := range map[string][]float64{"cold/plain": cold, "cached/plain": cached} {
				slices.Sort(ratios)
				b.ReportMetric(ratios[len(ratios)/2], unit)
			}
			for i, unit := range []string{"plain-instructions", "instructions"} {
				total := 0
				for _, object := range objects[i] {
					for _, count := range instructions(b, object) {
						total += count
					}
				}
				b.ReportMetric(float64(total), unit)
			}
		})
	}
}
