package peek

import (
	"context"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/verify"
)

func served(t *testing.T) (dir string, end func()) {
	dir = filepath.Join(t.TempDir(), strings.Repeat("long", 30))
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
	if _, err := os.Stat(filepath.Join(dir, socketFolder)); err == nil {
		t.Errorf("%s outlives the run", socketFolder)
	}
}

func TestOnlyTheOwnerCanReachTheSocket(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it has no permission bits")
	}
	dir, _ := served(t)
	require.Equal(t, fs.FileMode(0o700), verify.Must(os.Stat(filepath.Join(dir, socketFolder))).Mode().Perm())
}

func TestARunThatDoesNotAnswerIsNotWaitedFor(t *testing.T) {
	dir := t.TempDir()
	held := verify.Must(store.Create(dir, store.Meta{}))
	defer func() { require.NoError(t, held.Close()) }()
	require.NoError(t, os.Mkdir(filepath.Join(dir, socketFolder), 0o700))
	require.NoError(t, withShortPath(dir, func(socket string) error {
		deaf, err := net.Listen("unix", socket)
		t.Cleanup(func() { _ = deaf.Close() })
		return err
	}))
	require.True(t, Running(t.Context(), dir))
	interrupted, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, _, err := LoadContext(interrupted, dir)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	_, _, err = Load(dir)
	verify.Error(t, err, "in use", "does not answer")
}
