package peek

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/verify"
)

func served(t *testing.T) (dir string, end func()) {
	dir = t.TempDir()
	store, err := store.Create(dir, store.Meta{RunID: "first"})
	require.NoError(t, err)
	stop, err := Serve(dir, store)
	require.NoError(t, err)
	end = func() {
		stop()
		require.NoError(t, store.Close())
	}
	t.Cleanup(end)
	return dir, end
}

func TestARunIsReadBothWhileItGoesAndAfter(t *testing.T) {
	dir, end := served(t)
	for _, wantRunning := range []bool{true, false} {
		run, running, err := Load(dir)
		require.NoError(t, err)
		if run.Meta.RunID != "first" || running != wantRunning {
			t.Errorf("got run %q, running %v; want first, %v", run.Meta.RunID, running, wantRunning)
		}
		end()
	}
	if _, err := os.Stat(filepath.Join(dir, contactFile)); err == nil {
		t.Errorf("%s outlives the run", contactFile)
	}
}

func TestASnapshotNeedsTheToken(t *testing.T) {
	dir, _ := served(t)
	path := filepath.Join(dir, contactFile)
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	var holder contact
	require.NoError(t, json.Unmarshal(text, &holder))
	holder.Token = "a guess"
	text, err = json.Marshal(holder)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, text, 0o600))
	_, _, err = Load(dir)
	verify.Error(t, err, "in use", "live.json did not answer here", "403 Forbidden")
}
