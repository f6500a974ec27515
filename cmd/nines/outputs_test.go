package main

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestLostResultsAreAFailure(t *testing.T) {
	for _, line := range []string{"version", "version --json", "solve ../../examples/nginx/scenario.yaml"} {
		var stderr strings.Builder
		assert.Equal(t, exitFailed, execute(t.Context(), strings.Fields(line), nil, fullDisk{}, &stderr), line)
		assert.Equal(t, "nines: no space left\n", stderr.String(), line)
	}
}

func TestTwoOutputsCannotShareAFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	var output strings.Builder
	args := []string{"sweep", "../../examples/nginx/scenario.yaml", "--vary", "web_mttf=1,2", "--csv", path, "--html", path}
	assert.Equal(t, exitUsage, execute(t.Context(), args, nil, &output, &output))
	assert.Contains(t, output.String(), "named twice")
	assert.NoFileExists(t, path)
}
