//go:build llvm

package test

import (
	"os"
	"path/filepath"
	"testing"
)

func TestPoisonUndefFlagsDominanceAndDebugLocations(t *testing.T) {
	serve(t)
	cases := must(filepath.Abs("testdata/cases.ll"))
	run(t, opt(t, string(must(os.ReadFile(cases)))), "FileCheck-19", cases)
}
