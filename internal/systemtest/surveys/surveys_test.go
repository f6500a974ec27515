//go:build linux

package surveys

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/validate"
)

var whole = flag.Bool("whole", false, "let each survey run to its end, and check it against a slow random run: over an hour")

func TestMain(m *testing.M) {
	peers.Overlap(3)
	os.Exit(m.Run())
}

// lab is a copy of an example, on a loopback address of its own.
type lab struct {
	t           *testing.T
	dir, script string
}

func newLab(t *testing.T, example, script string) *lab {
	l := &lab{t: t, dir: t.TempDir(), script: script}
	address := fmt.Sprintf("127.%d.%d.%d", 1+rand.IntN(250), rand.IntN(250), 1+rand.IntN(250))
	moved := strings.NewReplacer("127.0.0.1", address, "/tmp/"+example+"-lab", l.dir)
	for _, name := range []string{script, "scenario.yaml"} {
		text := verify.Must(os.ReadFile(filepath.Join("../../../examples", example, name)))
		require.NoError(t, os.WriteFile(filepath.Join(l.dir, name), []byte(moved.Replace(string(text))), 0o700))
	}
	return l
}

func (l *lab) run(args ...string) error {
	return exec.Command("sh", append([]string{filepath.Join(l.dir, l.script)}, args...)...).Run()
}

func (l *lab) start(names ...string) {
	for _, name := range names {
		require.NoError(l.t, l.run("start", name))
		l.t.Cleanup(func() { assert.NoError(l.t, l.run("stop", name)) })
	}
}

// survey waits for the system to pass its preflight, and surveys it within a budget.
func (l *lab) survey(budget time.Duration) validate.Service {
	scenario := verify.Must(nines.Load(filepath.Join(l.dir, "scenario.yaml")))
	var result *validate.Result
	var err error
	peers.Await(l.t, "the system to start", func() bool {
		result, err = scenario.Survey(l.t.Context(), nines.RunOptions{Dir: filepath.Join(l.dir, "survey"), Duration: budget})
		return err == nil || !strings.Contains(err.Error(), "the preflight failed")
	})
	require.NoError(l.t, err)
	s := result.Services[0]
	l.t.Logf("%d trials in %.0f s: %s %+v", result.Trials, s.Observed.UptimeS+s.Observed.DowntimeS, s.Reason, s.Production)
	return s
}

// wantFailover checks the gap that follows a failure of a counted component.
func (l *lab) wantFailover(s validate.Service, group string, min, max time.Duration) {
	at := slices.IndexFunc(s.Findings, func(f validate.Finding) bool {
		return f.Condition == "after_failure" && strings.HasPrefix(f.Components[0], group)
	})
	require.GreaterOrEqual(l.t, at, 0, "no fail-over gap among %+v", s.Findings)
	assert.Greater(l.t, s.Findings[at].GapS, min.Seconds())
	assert.Less(l.t, s.Findings[at].GapS, max.Seconds())
}

// wantRunToAgree checks a survey's figure against that of a random run whose
// outages are long enough for a fail-over.
func (l *lab) wantRunToAgree(surveyed validate.Service, acceleration string) {
	text := string(verify.Must(os.ReadFile(filepath.Join(l.dir, "scenario.yaml"))))
	text = strings.Replace(text, "  max_down:", "  acceleration: "+acceleration+"\n  # max_down:", 1)
	scenario := verify.Must(nines.Parse("scenario.yaml", []byte(text)))
	result, err := scenario.Run(l.t.Context(), nines.RunOptions{Dir: filepath.Join(l.dir, "random"), Duration: 30 * time.Minute})
	require.NoError(l.t, err)
	run := result.Services[0].Production
	l.t.Logf("the random run: %+v", run)
	assert.Less(l.t, run.UnavailabilityLow, surveyed.Production.UnavailabilityHigh)
	assert.Greater(l.t, run.UnavailabilityHigh, surveyed.Production.UnavailabilityLow)
}

func TestEtcd(t *testing.T) {
	t.Parallel()
	peers.Program(t, "etcd")
	l := newLab(t, "etcd", "member")
	l.start("1", "2", "3")
	if !*whole {
		l.wantFailover(l.survey(time.Minute), "member", 300*time.Millisecond, 10*time.Second)
		return
	}
	s := l.survey(10 * time.Minute)
	l.wantFailover(s, "member", 500*time.Millisecond, 3*time.Second)
	assert.Equal(t, validate.Refuted, s.Verdict)
	assert.Equal(t, [][]string{{"member1", "member2"}, {"member1", "member3"}, {"member2", "member3"}}, s.CutSets)
	l.wantRunToAgree(s, "{failure: 28800, repair: 30}")
}

func TestRedis(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		downAfter, budget time.Duration
		acceleration      string
	}{
		{2 * time.Second, 10 * time.Minute, "{failure: 14400, repair: 90}"},
		{30 * time.Second, 30 * time.Minute, "{failure: 8640, repair: 20}"},
	} {
		t.Run(c.downAfter.String(), func(t *testing.T) {
			t.Parallel()
			peers.Program(t, "redis-server")
			peers.Program(t, "redis-cli")
			if !*whole && c.downAfter > 2*time.Second {
				t.Skip("Sentinel's default takes half an hour: give -whole")
			}
			l := newLab(t, "redis", "node")
			require.NoError(t, l.run("setup", fmt.Sprint(c.downAfter.Milliseconds())))
			l.start("redis1", "redis2", "sentinel1", "sentinel2", "sentinel3")
			if !*whole {
				l.wantFailover(l.survey(80*time.Second), "redis", c.downAfter/2, 30*time.Second)
				return
			}
			s := l.survey(c.budget)
			l.wantFailover(s, "redis", c.downAfter, c.downAfter+5*time.Second)
			assert.Contains(t, s.CutSets, []string{"redis1", "redis2"})
			assert.False(t, slices.ContainsFunc(s.CutSets, func(cut []string) bool { return len(cut) == 1 }), "a fail-over was taken for a cut set")
			l.wantRunToAgree(s, c.acceleration)
		})
	}
}
