package store

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/verify"
)

var kills = flag.Int("kills", 12, "how many times to kill a recording process")

func TestMain(m *testing.M) {
	if dir := os.Getenv("HISTORY_TEST_RECORD"); dir != "" {
		recordUntilKilled(dir)
	}
	os.Exit(m.Run())
}

// recordUntilKilled prints the run time of each change that a later journal
// entry has carried to the disk.
func recordUntilKilled(dir string) {
	fmt.Println(0)
	store := verify.Must(Create(dir, Meta{RunID: "killed"}))
	origin, _ := store.Begin()
	for i := 0; ; i++ {
		at := time.Since(origin)
		store.RecordService("shop", at, history.Up+history.State(i%2))
		if err := store.Journal(context.Background(), history.Entry{Component: "web", At: at}); err != nil {
			panic(err)
		}
		verify.Must(fmt.Println(int64(at)))
	}
}

func TestTheStoreOpensWheneverTheKillCame(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var unborn int
	var longest time.Duration
	for range *kills {
		dir := t.TempDir()
		child := exec.Command(verify.Must(os.Executable()))
		child.Env = append(os.Environ(), "HISTORY_TEST_RECORD="+dir)
		lines := bufio.NewScanner(verify.Must(child.StdoutPipe()))
		require.NoError(t, child.Start())
		lines.Scan()
		// From 0.1 ms to 0.2 s, so that many kills fall during creation.
		time.Sleep(time.Duration(float64(100*time.Microsecond<<random.IntN(11)) * (1 + random.Float64())))
		require.NoError(t, child.Process.Kill())
		var promised time.Duration
		for lines.Scan() {
			promised = time.Duration(verify.Must(strconv.ParseInt(lines.Text(), 10, 64)))
		}
		_ = child.Wait() // reports the kill

		store, err := Open(dir)
		if errors.Is(err, ErrNoRun) && promised == 0 {
			unborn++
			store, err = Create(dir, Meta{})
		}
		if err != nil {
			t.Fatal(err)
		}
		if run := store.Snapshot(); promised > 0 {
			if len(run.Pending) != 1 || run.Pending[0].At < promised {
				t.Errorf("the journal had confirmed %v, but holds %v", promised, run.Pending)
			}
			if run.History.Length < promised {
				t.Errorf("the history ends at %v, before a fault at %v", run.History.Length, promised)
			}
		}
		longest = max(longest, promised)
		require.NoError(t, store.Close())
	}
	t.Logf("%d kills, %d before the store had its name; the longest run lasted %v", *kills, unborn, longest)
}
