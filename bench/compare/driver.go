package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// buildDriver compiles the Rust program in a folder under bench, and returns the path of its binary. The build is kept in the user's cache.
func buildDriver(folder, binary string) (string, error) {
	module, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}").Output()
	if err != nil {
		return "", fmt.Errorf("finding the repository: %w", err)
	}
	target := os.Getenv("CARGO_TARGET_DIR")
	if target == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return "", err
		}
		target = filepath.Join(cache, "egglogd-bench-"+folder)
	}
	manifest := filepath.Join(strings.TrimSpace(string(module)), "bench", folder, "Cargo.toml")
	if out, err := exec.Command("cargo", "build", "--release", "--manifest-path", manifest, "--target-dir", target).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the %s driver: %w\n%s", folder, err, out)
	}
	return filepath.Abs(filepath.Join(target, "release", binary))
}
