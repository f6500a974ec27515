package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// maxManualWords keeps the manual short enough to read. Words are counted as by wc -w.
const maxManualWords = 34_000

func TestManualLength(t *testing.T) {
	pages, err := filepath.Glob("../../docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, pages)
	words := 0
	for _, path := range append(pages, "../../README.md") {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		words += len(strings.Fields(string(text)))
	}
	require.Less(t, words, maxManualWords, "state each thing once, and move what only a maintainer needs into the package's doc.go")
}
