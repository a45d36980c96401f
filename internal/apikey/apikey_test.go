package apikey

import (
	"strings"
	"testing"
)

func TestKeysAreLongRecognizableAndDifferent(t *testing.T) {
	if key := New(); !strings.HasPrefix(key, Prefix) || len(key) != len(Prefix)+52 || key == New() {
		t.Errorf("got %s", key)
	}
}

func TestADigestIsWhatSha256sumPrints(t *testing.T) {
	if got := DigestOf("test").String(); got != "sha256:9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08" {
		t.Errorf("got %s", got)
	}
}
