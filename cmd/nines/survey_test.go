//go:build unix

package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/validate"
)

// shopScenario's components are down while their files NAME.down exist.
const shopScenario = `# The shop.
version: 1
hosts:
  lab: {local: true}
components:
  web:  # two alike
    count: 2
    mttf: 99h
    mttr: 1h
    fault: {kind: command, host: lab, fail: "touch web{i}.down", repair: "rm -f web{i}.down", check: "test ! -e web{i}.down"}
  cache:
    mttf: 999h
    mttr: 1h
    fault: {kind: command, host: lab, fail: touch cache.down, repair: rm -f cache.down, check: test ! -e cache.down}
services:
  shop:
    probe: {kind: http, url: "$URL", interval: 20ms, timeout: 1s}
    up: any(web)
experiment:
  acceleration: 1e9
  max_down: 2
  survey: {hold: 200ms}
`

type shop struct {
	t   *testing.T
	dir string
	// stuck keeps it down.
	stuck atomic.Bool
}

// newShop writes shop.yaml, with pairs of old and new text replaced. The shop needs
// a web server and the cache.
func newShop(t *testing.T, edits ...string) *shop {
	t.Parallel()
	s := &shop{t: t, dir: t.TempDir()}
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if s.stuck.Load() || s.down("cache") || s.down("web1") && s.down("web2") {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(web.Close)
	text := strings.ReplaceAll(strings.NewReplacer(edits...).Replace(shopScenario), "$URL", web.URL)
	require.NoError(t, os.WriteFile(filepath.Join(s.dir, "shop.yaml"), []byte(text), 0o600))
	return s
}

func (s *shop) down(name string) bool         { return exists(s.dir, name+".down") }
func (s *shop) nines(args ...string) *process { return command(s.t, s.dir, args...) }

func (s *shop) survey(args ...string) *process {
	return s.nines(append([]string{"survey", "shop.yaml", "--out", "run", "--yes"}, args...)...)
}

func (s *shop) wantWhole() {
	assert.False(s.t, s.down("web1") || s.down("web2") || s.down("cache"), "a fault was left in place")
}

const shopTruth = 1 - (1-0.01*0.01)*0.999

func TestASurveyCorrectsAModelThatASecondConfirms(t *testing.T) {
	s := newShop(t, "experiment:", "requirements: [shop.availability > 0.9995]\nexperiment:")
	s.nines("plan", "shop.yaml").exits(0, "A survey takes about")
	s.nines("survey", "shop.yaml", "--dry-run").exits(0, "at most 2 components down at once", "touch cache.down")
	s.survey("--objective", "99.95%").exits(3, "shop: REFUTED", "down whenever `cache` is down", "99.95% is MISSED", "not met", "corrected.yaml")
	s.wantWhole()
	result := resultIn(t, s.dir, "run")
	service := result.Services[0]
	assert.Equal(t, [][]string{{"cache"}, {"web1", "web2"}}, service.CutSets)
	assert.Less(t, *service.UntestedShare, 0.01)
	assert.Positive(t, result.Trials)
	assert.InEpsilon(t, 1e-4, service.PredictedReal.Unavailability, 1e-9)
	assert.InEpsilon(t, shopTruth, service.Production.Unavailability, 0.01)
	assert.Equal(t, []string{"cache"}, service.Fixes[0].Components)

	assert.Contains(t, readText(t, s.dir, "run", "corrected.yaml"), "  web:  # two alike\n")
	solved := s.nines("solve", "run/corrected.yaml", "--measure", "shop.unavailability", "--json").exits(3).stdout() // the requirement fails
	var solution struct {
		Measures map[string]struct{ Value float64 }
	}
	require.NoError(t, json.Unmarshal([]byte(solved), &solution), solved)
	assert.InEpsilon(t, service.Production.Unavailability, solution.Measures["shop.unavailability"].Value, 1e-6)
	s.nines("sensitivity", "run/corrected.yaml", "--measure", "shop.unavailability").exits(0, "cache.mttr")
	s.nines("optimize", "run/corrected.yaml", "--minimize", "shop.unavailability", "--vary", "cache.mttr=0.1..1").exits(0, "cache.mttr")
	s.nines("survey", "run/corrected.yaml", "--out", "second", "--yes").exits(0, "shop: CONFIRMED")

	s.nines("validate", "run").exits(3, "shop: REFUTED")
	s.nines("validate", "run", "--model", "run/corrected.yaml").exits(0, "shop: CONFIRMED")
	s.nines("validate", "run", "--predicted", fmt.Sprint(1-shopTruth)).exits(0)
	s.nines("status", "run").exits(0, "the result was settled")
	s.nines("export", "run").exits(0, ",cache,down")
	s.nines("fit", "run").exits(2, "is a survey")
	s.nines("recover", "run").exits(0)
	for _, format := range []string{"html", "markdown", "junit", "csv", "svg"} {
		s.nines("report", "run", "second", "--format", format).exits(0)
		s.nines("report", "run", "--format", format).exits(0)
	}
}

func TestASurveyWithNoModelAnswersItsObjective(t *testing.T) {
	s := newShop(t, "up: any(web)", "objective: 0.99")
	s.survey().exits(0, "99% is MET")
	assert.Equal(t, validate.NoVerdict, resultIn(t, s.dir, "run").Verdict)
	assert.Contains(t, readText(t, s.dir, "run", "corrected.yaml"), "up: cache and any(web)")
	s.nines("validate", "run", "--objective", "0.9999").exits(3, "MISSED")
}

func TestUncertainTimesWidenASurveysInterval(t *testing.T) {
	s := newShop(t, "mttf: 999h", "mttf: life", "hosts:", "parameters: {life: {dist: uniform, min: 499, max: 1499}}\nhosts:")
	s.survey().exits(3)
	production := resultIn(t, s.dir, "run").Services[0].Production
	assert.InEpsilon(t, 1e-4+1/525.0, production.UnavailabilityHigh, 0.05)
	assert.InEpsilon(t, 1e-4+1/1475.0, production.UnavailabilityLow, 0.05)
}

func TestAnInterruptedSurveyRepairsAndResumes(t *testing.T) {
	s := newShop(t)
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		survey := s.survey()
		if signal == syscall.SIGKILL {
			survey = s.nines("survey", "--resume", "--out", "run", "--yes")
		}
		survey.start()
		peers.Await(t, "a fault", func() bool { return s.down("web1") || s.down("web2") || s.down("cache") })
		require.NoError(t, survey.Process.Signal(signal))
		if signal == syscall.SIGINT {
			survey.exits(130, "nines survey --resume --out run")
		} else {
			survey.exits(-1)
			s.nines("recover", "run").exits(0)
		}
		s.wantWhole()
	}
	s.nines("run", "--resume", "--out", "run").exits(2, "nines survey --resume")
	s.nines("survey", "--resume", "--out", "run", "--yes").exits(3, "{cache}, {web1, web2}")
}

func TestASurveyStopsWhenTheSystemDoesNotBecomeWhole(t *testing.T) {
	s := newShop(t, "max_down: 2", "max_down: 2\n  grace: 1s")
	survey := s.survey().start()
	peers.Await(t, "a fault of the cache", func() bool { return s.down("cache") })
	s.stuck.Store(true)
	survey.exits(5, "the system did not become whole", "never ended", "nines recover")
	s.wantWhole()
}

func TestASurveyWaitsForItsReadyProbe(t *testing.T) {
	s := newShop(t, "hold: 200ms", "hold: 200ms, ready: {kind: command, host: lab, command: test ! -e syncing}",
		"max_down: 2", "grace: 1s", "touch cache.down", "touch cache.down syncing")
	s.survey().exits(1, "did not become whole", "after the repair of cache", "experiment.survey.ready")
	s.wantWhole()
}

func TestASurveyKeepsToItsBudgetAndItsGuards(t *testing.T) {
	s := newShop(t, "max_down: 2", "stop: {guards: {sessions: {kind: command, host: lab, command: test ! -e cache.down, interval: 20ms}}}")
	s.nines("survey", "shop.yaml", "--out", "short", "--yes", "--duration", "200ms").exits(4, "INCONCLUSIVE")
	s.survey().exits(1, "the guard sessions failed")
	s.wantWhole()
}

func TestASurveyMeasuresRepairsByTheSystem(t *testing.T) {
	s := newShop(t, "    mttf: 999h\n    mttr: 1h\n", "    mttf: 1h\n",
		"fail: touch cache.down, repair: rm -f cache.down", `fail: "touch cache.down; (sleep 0.5; rm cache.down) >/dev/null 2>&1 &", repair: self`)
	s.survey("--duration", "20s").exits(3, "down whenever `cache` is down")
	assert.Regexp(t, `mttr: [0-9.]+s\n`, readText(t, s.dir, "run", "corrected.yaml"))
	s.nines("solve", "run/corrected.yaml").exits(0, "shop.availability")
}

func TestASurveyFollowsDependenciesForEachService(t *testing.T) {
	s := newShop(t, "  cache:\n", `  box:
    mttf: 999h
    mttr: 1h
    fault: {kind: command, host: lab, fail: touch box.down cache.down, repair: rm -f box.down cache.down, check: test ! -e box.down}
  cache:
    depends_on: [box]
`, "services:\n", `services:
  first: {probe: {kind: command, host: lab, command: test ! -e web1.down, interval: 50ms}, up: web1}
`)
	s.survey().exits(3, "first: CONFIRMED", "shop: REFUTED")
	shop := resultIn(t, s.dir, "run").Services[1]
	assert.Equal(t, [][]string{{"box"}, {"cache"}, {"web1", "web2"}}, shop.CutSets)
	assert.InEpsilon(t, 1-(1-shopTruth)*0.999, shop.Production.Unavailability, 0.01)
	assert.Contains(t, readText(t, s.dir, "run", "corrected.yaml"), "up: any(web) and cache\n")
	s.wantWhole()
}
