//go:build unix

package layout

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
)

// outside makes a module of its own, which cannot import internal/, with a copy
// of one of the project's files. It returns a way to run go there.
func outside(t *testing.T, path string) (text []byte, run func(args ...string) string) {
	root, dir := verify.Must(filepath.Abs("../../..")), t.TempDir()
	read := func(name string) []byte { return verify.Must(os.ReadFile(filepath.Join(root, name))) }
	mod := bytes.Replace(read("go.mod"), []byte(module), []byte("outside.example/user"), 1)
	mod = append(mod, "\nrequire "+module+" v0.0.0\nreplace "+module+" => \""+root+"\"\n"...)
	for name, text := range map[string][]byte{"go.mod": mod, "go.sum": read("go.sum"), filepath.Base(path): read(path)} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), text, 0o600))
	}
	return read(path), func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", out)
		return string(out)
	}
}

func TestAnOutsideProgramRunsAnExperimentWithItsOwnKinds(t *testing.T) {
	t.Parallel()
	text, run := outside(t, "examples/own-fault/main.go")
	assert.Less(t, bytes.Count(text, []byte("\n")), 60)
	assert.Contains(t, run("run", "."), "refuted - ")
}

func TestAnOutsideTestRunsAnExperimentOnTheTestbed(t *testing.T) {
	t.Parallel()
	_, run := outside(t, "testbed/example_test.go")
	assert.Contains(t, run("test", "-v", "-count=1", "."), "--- PASS: Example")
}
