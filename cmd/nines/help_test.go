//go:build unix

package main

import (
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// An example is run if its file is one that nines init writes, and otherwise only
// has its flags checked.
func TestEveryCommandHasExamplesThatWork(t *testing.T) {
	for _, cmd := range newRoot(new(cli)).Commands() {
		t.Run(cmd.Name(), func(t *testing.T) {
			t.Parallel()
			require.NotEmpty(t, cmd.Example)
			for line := range strings.Lines(cmd.Example) {
				line = strings.TrimSpace(line)
				require.Regexp(t, mention, line)
				args, dir := strings.Fields(mention.FindStringSubmatch(line)[1]), t.TempDir()
				checkFlags(t, args)
				if cmd.Name() != "run" && len(args) > 1 && writeExample(t, dir, args[1]) {
					replay(t, dir, "$ "+line)
				}
			}
		})
	}
}

func writeExample(t *testing.T, dir, file string) bool {
	name, isYAML := strings.CutSuffix(file, ".yaml")
	return isYAML && execute(t.Context(), []string{"init", name, "--out", filepath.Join(dir, file)}, nil, io.Discard, io.Discard) == exitOK
}
