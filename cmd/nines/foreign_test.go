package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
)

// A Go program made this run with its own kinds, and died with a fault in place.
func TestAnotherProgramsRunOpensButIsNotRepaired(t *testing.T) {
	t.Chdir(t.TempDir())
	db, err := store.Create("run", store.Meta{RunID: "r1", ScenarioPath: "own.yaml", Scenario: []byte(`version: 1
components: {pipe: {mttf: 9h, mttr: 1h, fault: {kind: valve, turns: 3}}}
services: {tap: {up: pipe, probe: {kind: gauge}}}
experiment: {duration: 1min, grace: 1s}`)})
	require.NoError(t, err)
	db.Begin()
	db.RecordService("tap", 0, history.Up)
	db.RecordComponent("pipe", 0, history.Up)
	db.RecordPoint("tap", history.AcknowledgedWrites, history.Point{Value: 1531, Known: true})
	db.RecordPoint("tap", history.LostWrites, history.Point{Value: 7, Known: true})
	require.NoError(t, db.Journal(t.Context(), history.Entry{Component: "pipe", Kind: "custom", Undo: []byte("{}")}))
	require.NoError(t, db.Close())
	run := func(args ...string) (int, string) {
		var output strings.Builder
		code := execute(t.Context(), args, nil, &output, &output)
		return code, output.String()
	}

	code, output := run("validate", "run")
	assert.Equal(t, exitInconclusive, code, output)
	assert.Contains(t, output, "7 of 1531 acknowledged writes were lost")
	for _, command := range []string{"export", "report"} {
		code, output = run(command, "run")
		assert.Equal(t, exitOK, code, output)
	}
	code, output = run("recover", "run")
	assert.Equal(t, exitStillBroken, code)
	assert.Contains(t, output, `its kind "valve" was defined by the program that made the run`)
	t.Log(output)
}
