//go:build unix

package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/fakeec2"
	"github.com/nines/nines/internal/testutil/peers"
)

const ec2Scenario = `version: 1
time_unit: s
components:
  web:
    count: 2
    mttf: 0.05
    ttr: {dist: deterministic, value: 3600}
    fault: {kind: ec2, endpoint: %q, tags: {Name: "web{i}"}, mode: hard_stop}
services:
  site:
    probe: {kind: http, url: %q, interval: 100ms, timeout: 20s}
    up: any(web)
experiment: {duration: 1h}
`

// fleet is a cloud with the instances web1, web2 and db, and ec2.yaml for it.
type fleet struct {
	*fakeec2.Server
	t   *testing.T
	dir string
	ids []string
}

// newFleet writes ec2Scenario with pairs of old and new text replaced.
func newFleet(t *testing.T, edits ...string) *fleet {
	t.Parallel()
	f := &fleet{Server: fakeec2.Start(t, fakeec2.Options{}), t: t, dir: t.TempDir()}
	for _, name := range []string{"web1", "web2", "db"} {
		f.launch(name)
	}
	site := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(site.Close)
	text := fmt.Sprintf(strings.NewReplacer(edits...).Replace(ec2Scenario), f.URL, site.URL)
	require.NoError(t, os.WriteFile(filepath.Join(f.dir, "ec2.yaml"), []byte(text), 0o600))
	return f
}

func (f *fleet) launch(name string) {
	f.ids = append(f.ids, f.Add(fakeec2.Instance{Tags: map[string]string{"Name": name}}))
}

func (f *fleet) nines(args ...string) *process {
	p := command(f.t, f.dir, args...)
	p.Env = slices.DeleteFunc(p.Env, func(variable string) bool { return strings.HasPrefix(variable, "AWS_") })
	p.Env = append(p.Env, fakeec2.Environment(f.dir)...)
	return p
}

func (f *fleet) states() string {
	var states []string
	for _, id := range f.ids {
		states = append(states, f.State(id))
	}
	return strings.Join(states, " ")
}

func (f *fleet) await(states string) {
	f.t.Helper()
	peers.Await(f.t, states, func() bool { return f.states() == states })
}

func (f *fleet) want(states string) {
	f.t.Helper()
	if got := f.states(); got != states {
		f.t.Fatalf("the instances are %s, want %s", got, states)
	}
}

func TestRecoverStartsTheInstancesOfAKilledRun(t *testing.T) {
	f := newFleet(t)
	f.nines("run", "ec2.yaml", "--dry-run").exits(0, "StopInstances "+f.ids[1]+" SkipOsShutdown", "stays stopped until `nines recover`")
	f.want("running running running")
	run := f.nines("run", "ec2.yaml", "--out", "run", "--yes").start()
	f.await("stopped stopped running")
	require.NoError(t, run.Process.Kill())
	run.exits(-1)

	const triesOfBoth = 6
	f.Refuse("StartInstances", "UnauthorizedOperation", triesOfBoth)
	f.nines("recover", "run").exits(5, "allow ec2:StartInstances")
	f.nines("recover", "run").exits(0, "web1: repaired", "web2: repaired")
	f.want("running running running")
	f.nines("recover", "run").exits(0, "No fault of this run is in place")
}

func TestARunFollowsAReplacedInstance(t *testing.T) {
	f := newFleet(t, "mode: hard_stop", "repair: self")
	run := f.nines("run", "ec2.yaml", "--out", "run", "--yes").start()
	f.await("stopped stopped running")
	f.Set(f.ids[0], "terminated")
	f.launch("web1")
	f.await("terminated stopped running stopped")
	require.NoError(t, run.Process.Signal(os.Interrupt))
	run.exits(130)
	f.want("terminated running running running")
}
