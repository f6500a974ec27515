package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/verify"
)

var promise = flag.Bool("promise", false, "add what is new to testdata/promises.txt")

// jsonCommands print each kind of JSON document. They run in a folder that has
// the files that they name, and a copy of a stored run.
var jsonCommands = []string{
	"check model.yaml", "convert queue.yaml --out queue.prism", "cutsets ssh.yaml", "export run", "fit run", "init", "init model --out new.yaml",
	"invariants kanban.yaml", "optimize sensitive-grasp.yaml", "plan ssh.yaml --faults 1", "recover run", "report run run",
	"solve model.yaml", "solve kanban.yaml --set cards=1 --method simulation --precision 0.1", "status run",
	"sensitivity queue.yaml --measure full", "sensitivity queue.yaml --measure full --method factorial",
	"sensitivity uncertain.yaml --method uncertainty --samples 100",
	"plan ssh.yaml --faults 1 --set proxy.mttf=4e5 --set app.mttf=5e4", // it proposes an acceleration
	"sweep kanban.yaml --vary cards=1,2", "validate run", "validate survey", "version",
}

// The file lists the Go names, commands, flags, keys and JSON fields that users
// have been given. A line is never changed or taken out.
func TestWhatWasReleasedIsStillThere(t *testing.T) {
	path := verify.Must(filepath.Abs("testdata/promises.txt"))
	promised := strings.Split(strings.TrimSpace(string(verify.Must(os.ReadFile(path)))), "\n")
	offered := slices.Concat(offeredNames(t), offeredFlags(), offeredKeys(t), offeredFields(t))
	for _, line := range promised {
		assert.True(t, slices.Contains(offered, line), "a release had this, so it must stay: %s", line)
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
	if *promise {
		require.NoError(t, os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644))
		return
	}
	assert.Empty(t, slices.DeleteFunc(all, func(line string) bool { return slices.Contains(promised, line) }),
		"these are new: if they are to be kept for ever, run this test with -promise")
}

func offeredFlags() (lines []string) {
	for _, cmd := range newRoot(new(cli)).Commands() {
		lines = append(lines, "command "+cmd.Name())
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { lines = append(lines, "flag "+cmd.Name()+" --"+flag.Name) })
	}
	return lines
}

// offeredKeys reads the published schema, which another test holds to the reader.
func offeredKeys(t *testing.T) (lines []string) {
	for _, path := range pathsIn(t, verify.Must(os.ReadFile("../../docs/scenario.schema.json"))) {
		if i := strings.LastIndex(path, ".properties."); i >= 0 && !strings.Contains(path[i+len(".properties."):], ".") {
			lines = append(lines, "key "+schemaWords.ReplaceAllString(path, ""))
		}
	}
	return lines
}

var schemaWords = regexp.MustCompile(`\.(properties|additionalProperties|definitions|items|anyOf|allOf|oneOf|if|then|else)\b`)

func offeredFields(t *testing.T) (lines []string) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(dir, "run"), os.DirFS("../../testdata/demo-run")))
	require.NoError(t, os.CopyFS(filepath.Join(dir, "survey"), os.DirFS("../../testdata/survey-run")))
	t.Chdir(dir)
	const uncertain = "{version: 1, parameters: {p: {dist: uniform, min: 1, max: 2}}, measures: {m: p * p}}"
	require.NoError(t, os.WriteFile("uncertain.yaml", []byte(uncertain), 0o600))
	for _, name := range []string{"model", "ssh", "queue", "kanban", "sensitive-grasp"} {
		require.Zero(t, execute(t.Context(), []string{"init", name, "--out", name + ".yaml"}, nil, io.Discard, io.Discard), name)
	}
	for _, line := range jsonCommands {
		var stdout, stderr bytes.Buffer
		args := append(strings.Fields(line), "--json")
		require.Contains(t, []int{exitOK, exitRefuted}, execute(t.Context(), args, nil, &stdout, &stderr), "%s: %s", line, &stderr)
		for _, path := range pathsIn(t, stdout.Bytes()) {
			lines = append(lines, "json "+args[0]+" "+path)
		}
	}
	return lines
}

// pathsIn lists the keys of a JSON document, each with those that it lies under.
func pathsIn(t *testing.T, document json.RawMessage) (paths []string) {
	var list []json.RawMessage
	var object map[string]json.RawMessage
	switch document = bytes.TrimSpace(document); document[0] {
	case '[':
		require.NoError(t, json.Unmarshal(document, &list))
	case '{':
		require.NoError(t, json.Unmarshal(document, &object))
	}
	for _, item := range list {
		paths = append(paths, pathsIn(t, item)...)
	}
	for key, value := range object {
		paths = append(paths, "."+key)
		for _, path := range pathsIn(t, value) {
			paths = append(paths, "."+key+path)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}
