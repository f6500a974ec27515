//go:build unix

package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/sshd"
	"github.com/nines/nines/internal/store/peek"
	"github.com/nines/nines/internal/testutil/peers"
)

// lab is a system of one component, app, on an SSH host. It is broken while the
// file app.down exists, and the URL /NAME fails while NAME.down does.
type lab struct {
	t   *testing.T
	dir string
	ssh *sshd.Server
	url string
}

// labScenario breaks app at once and for an hour, so that a test can end the run
// with a fault in place.
const labScenario = `version: 1
time_unit: s
hosts:
  lab: {ssh: "$SSH", identity_file: "$KEY", known_hosts: "$KNOWN"}
components:
  app:
    mttf: 0.05
    ttr: {dist: deterministic, value: 3600}
    fault:
      kind: command
      host: lab
      fail: touch app.down
      repair: rm app.down
      check: test ! -e app.down
services:
  site:
    probe: {kind: http, url: "$URL/app", interval: 20ms, timeout: 20s}
    up: app
experiment:
  duration: 1h
`

// newLab writes lab.yaml: labScenario with pairs of old and new text replaced.
func newLab(t *testing.T, edits ...string) *lab {
	t.Parallel()
	l := &lab{t: t, dir: t.TempDir()}
	var err error
	l.ssh, err = sshd.Start(sshd.Options{Dir: l.dir})
	require.NoError(t, err)
	t.Cleanup(l.ssh.Close)
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if exists(l.dir, r.URL.Path+".down") {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(web.Close)
	l.url = web.URL
	l.rewrite(edits...)
	return l
}

func (l *lab) rewrite(edits ...string) {
	text := strings.NewReplacer(edits...).Replace(labScenario)
	l.write("lab.yaml", strings.NewReplacer(
		"$SSH", fmt.Sprint(l.ssh.Host().SSH), "$KEY", l.ssh.IdentityFile, "$KNOWN", l.ssh.KnownHosts, "$URL", l.url,
	).Replace(text))
}

func (l *lab) write(name, text string) {
	require.NoError(l.t, os.WriteFile(filepath.Join(l.dir, name), []byte(text), 0o600))
}

func (l *lab) nines(args ...string) *process { return command(l.t, l.dir, args...) }

func (l *lab) run(args ...string) *process {
	return l.nines(append([]string{"run", "lab.yaml", "--out", "run", "--yes"}, args...)...)
}

func (l *lab) broken() bool { return exists(l.dir, "app.down") }

// awaitOutage returns once the run has broken app, and seen the service go down.
func (l *lab) awaitOutage() {
	peers.Await(l.t, "an outage", func() bool {
		if !l.broken() {
			return false
		}
		run, _, err := peek.Load(filepath.Join(l.dir, "run"))
		return err == nil && len(run.History.Services) > 0 && run.History.Services[0].Totals(run.History.Window()).Down > 0
	})
}

func (l *lab) wantRepairedAndKept() {
	l.t.Helper()
	if l.broken() {
		l.t.Error("app was left broken")
	}
	if services := resultIn(l.t, l.dir, "run").Services; len(services) != 1 || services[0].Name != "site" {
		l.t.Errorf("result.json has the services %+v, want site", services)
	}
	l.nines("export", "run").exits(0, "time,name,state", ",app,")
}

func (l *lab) wantUntouched() {
	l.t.Helper()
	if l.broken() || exists(l.dir, "run") {
		l.t.Errorf("app broken: %v; run folder made: %v; want neither", l.broken(), exists(l.dir, "run"))
	}
}
