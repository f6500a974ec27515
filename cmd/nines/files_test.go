package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/validate"
)

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(text)
}

func resultIn(t *testing.T, path ...string) (result validate.Result) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(readText(t, append(path, "result.json")...)), &result))
	return result
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}
