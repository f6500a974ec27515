package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/store/peek"
)

func TestExport(t *testing.T) {
	dir := t.TempDir()
	expect := func(code int, pattern string, args ...string) {
		t.Helper()
		var output strings.Builder
		got := execute(t.Context(), append([]string{"export"}, args...), nil, &output, &output)
		if got != code || !regexp.MustCompile(pattern).MatchString(output.String()) {
			t.Errorf("export %v: exit %d, want %d and %s, in\n%s", args, got, code, pattern, &output)
		}
	}
	expect(exitUsage, "no run is stored here", dir)

	db, err := store.Create(dir, store.Meta{RunID: "r1"})
	require.NoError(t, err)
	db.Begin()
	db.RecordService("shop", 0, history.Up)
	stop, err := peek.Serve(dir, db)
	require.NoError(t, err)
	expect(exitOK, `^warning: the run is still going.*\ntime,name,state\n\S+Z,shop,up\n`, dir)
	stop()
	db.End(store.Completed, "")
	require.NoError(t, db.Close())
	expect(exitOK, `^time,name,state\n(\S+Z,shop,\w+\n){2,}$`, dir)
	expect(exitOK, `(?s)^\{.*"run_id": "r1".*"ending": "completed".*"state": "up"`, dir, "--json")
}
