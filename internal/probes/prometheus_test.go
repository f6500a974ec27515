package probes

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
)

func query(url, text string, p Prometheus) *Prometheus {
	p.URL, p.Query, p.Timing = plain(url), plain(text), patient
	return &p
}

// start runs a peer until the test ends.
func start(t testing.TB, program string, args ...string) *os.Process {
	t.Helper()
	peer := exec.CommandContext(t.Context(), peers.Program(t, program), args...)
	if err := peer.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = peer.Wait() })
	return peer.Process
}

func write(dir, name, text string) string {
	path := filepath.Join(dir, name)
	return verify.Must(path, os.WriteFile(path, []byte(text), 0o600))
}

func TestAgainstRealPrometheus(t *testing.T) {
	dir, address := t.TempDir(), peers.FreeAddress(t)
	exporter := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "orders 1") }))
	config := write(dir, "prometheus.yml", fmt.Sprintf(`
global: {scrape_interval: 1s}
scrape_configs:
- {job_name: web, static_configs: [{targets: [%q, %q]}]}
`, exporter.Listener.Addr(), peers.FreeAddress(t)))
	server := start(t, "prometheus", "--config.file", config, "--storage.tsdb.path", filepath.Join(dir, "data"), "--web.listen-address", address)
	url := "http://" + address
	scraped := sampler(t, nil, query(url, "count(up) == 2 and sum(up) == 1", Prometheus{}))
	peers.Await(t, "Prometheus to scrape both targets", func() bool { return scraped().State == history.Up })

	expectOutcomes(t, nil, map[string]outcome{
		"all series":    {query(url, `up{job="web"}`, Prometheus{}), "down: 1 of 2 series are up, and it needs 2"},
		"one is enough": {query(url+"/", `up{job="web"}`, Prometheus{AtLeast: 1}), "up"},
		"a filter":      {query(url, "sum(up) >= 2", Prometheus{}), "down: no series"},
		"no alerts":     {query(url, "ALERTS", Prometheus{Empty: "up"}), "up"},
		"no data":       {query(url, "absent_metric", Prometheus{Empty: "unknown"}), "unknown: no series"},
		"a scalar":      {query(url, "1 + 1", Prometheus{}), "up"},
		"zero":          {query(url, "1 > bool 2", Prometheus{}), "down"},
		"NaN":           {query(url, "0 / 0", Prometheus{}), "unknown: NaN"},
		"a range":       {query(url, "up[1m]", Prometheus{}), "unknown: not a range"},
		"a bad query":   {query(url, "up{", Prometheus{}), "unknown: parse error"},
		"a wrong path":  {query(url+"/api/v1", "up", Prometheus{}), "unknown: without /api/v1"},
	})
	_ = server.Kill()
	peers.Await(t, "the state to be unknown without Prometheus", func() bool {
		r := scraped()
		if r.State == history.Down {
			t.Fatalf("a dead Prometheus counts as downtime: %v", r.Cause)
		}
		return r.State == history.Unknown
	})
}

func TestAPrometheusThatCannotBeAskedIsUnknown(t *testing.T) {
	hung := query(serve(t, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })).URL, "up", Prometheus{})
	hung.Timing = hasty
	partial := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"status":"success","warnings":["no store matched"],"data":{"resultType":"vector","result":[]}}`)
	}))
	expectOutcomes(t, nil, map[string]outcome{
		"partial":        {query(partial.URL, "up", Prometheus{}), "unknown: no store matched"},
		"refused":        {query("http://"+peers.FreeAddress(t), "up", Prometheus{}), "unknown: refused"},
		"hung":           {hung, "unknown: no answer within 50ms"},
		"something else": {query(serve(t, shopHandler()).URL, "up", Prometheus{}), "unknown: status 404"},
	})
}
