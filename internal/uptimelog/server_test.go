package uptimelog

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/testutil/peers"
)

func TestABusyServerIsAskedAgainAsItsTenant(t *testing.T) {
	var asked atomic.Int64
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch w.Header().Set("Retry-After", "0"); {
		case r.Header.Get("X-Scope-OrgID") == "":
			http.Error(w, "no org id", http.StatusUnauthorized)
		case asked.Add(1) <= 2 || r.Header.Get("X-Scope-OrgID") == "greedy":
			http.Error(w, "too many outstanding requests", http.StatusTooManyRequests)
		default:
			fmt.Fprint(w, matrix)
		}
	})
	read := func(headers ...string) (*Log, error) {
		return Read(t.Context(), []string{address}, nil, Options{Query: "up", From: "100", To: "150", Headers: headers})
	}
	log, err := read("X-Scope-OrgID: team")
	require.NoError(t, err)
	assert.Len(t, log.History.Services, 2)
	assert.EqualValues(t, 3, asked.Load())
	_, err = read()
	require.ErrorContains(t, err, "--header 'X-Scope-OrgID")
	_, err = read("X-Scope-OrgID: greedy")
	require.ErrorContains(t, err, "status 429 after 7 tries")
}

func TestAPartialAnswerIsUnknownTime(t *testing.T) {
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		const page = `{"status":"success","warnings":[%q],"data":{"resultType":"matrix","result":[{"metric":{},"values":[%s]}]}}`
		if r.FormValue("start") == "1.000" {
			fmt.Fprintf(w, page, "PromQL info: metric might not be a counter", `[1,"1"],[2,"1"]`)
		} else {
			fmt.Fprintf(w, page, "receive series from store: connection refused", `[10001,"0"],[10002,"0"]`)
		}
	})
	options := Options{Query: "sum(up) >= bool 2", From: "1", To: "10002", Step: "1s"}
	log, err := Read(t.Context(), []string{address}, nil, options)
	require.NoError(t, err)
	assert.Equal(t, "query 0:up 1.5:unknown /10001", outline(log))
	assert.Contains(t, strings.Join(log.Notes, "\n"), "connection refused")

	options.KeepPartial = true
	log, err = Read(t.Context(), []string{address}, nil, options)
	require.NoError(t, err)
	assert.Equal(t, 1, totalsOf(log).Outages)
}

func TestGatusIsAskedForEachEndpoint(t *testing.T) {
	const results = `{"name":"shop","key":"core_shop","results":[{"success":true,"timestamp":"2024-05-01T10:00:00Z"},{"success":true,"timestamp":"2024-05-01T10:01:00Z"}]`
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/api/v1/endpoints/statuses":
			fmt.Fprint(w, "["+results+"}]")
		case "/api/v1/endpoints/core_shop/statuses":
			fmt.Fprint(w, results+`,"events":[{"type":"UNHEALTHY","timestamp":"2024-05-01T09:00:00Z"},{"type":"HEALTHY","timestamp":"2024-05-01T09:10:00Z"}]}`)
		default:
			http.NotFound(w, r)
		}
	})
	for _, path := range []string{"", "/api/v1/endpoints/statuses", "/api/v1/endpoints/core_shop/statuses"} {
		log, err := Read(t.Context(), []string{address + path}, nil, Options{})
		require.NoError(t, err)
		assert.Equal(t, "shop 0:down 600:up /3660", outline(log))
	}
	_, err := Read(t.Context(), []string{address + "/prometheus"}, nil, Options{})
	require.ErrorContains(t, err, "--query")
	expectReadings(t, map[string]reading{"saved": {text: "[" + results + "}]", want: "shop 0:up /60", note: "no events"}})
}

// No distribution packages Gatus, so this test skips even where peers are required.
func TestAgainstRealGatus(t *testing.T) {
	gatus, err := exec.LookPath("gatus")
	if err != nil {
		t.Skip("gatus is not on the PATH")
	}
	// The first outage is older than the results that Gatus keeps, and the second than
	// the 50 that it gives unasked. The times are those at which the target answered.
	var checks atomic.Int64
	var answered [200]atomic.Int64
	target := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		check := checks.Add(1)
		answered[min(check, 199)].Store(time.Now().UnixNano())
		if check >= 10 && check < 20 || check >= 70 && check < 85 {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	address, config := peers.FreeAddress(t), filepath.Join(t.TempDir(), "config.yaml")
	host, port, _ := net.SplitHostPort(address)
	require.NoError(t, os.WriteFile(config, fmt.Appendf(nil, `
web: {address: %s, port: %s}
endpoints:
- {name: shop, group: core, url: %q, interval: 100ms, conditions: ["[STATUS] == 200"]}
`, host, port, target), 0o600))
	server := exec.CommandContext(t.Context(), gatus)
	server.Env = append(os.Environ(), "GATUS_CONFIG_PATH="+config)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	peers.Await(t, "150 checks", func() bool { return checks.Load() >= 150 })

	log, err := Read(t.Context(), []string{"http://" + address}, nil, Options{MaxGap: "5s"})
	require.NoError(t, err)
	truth := time.Duration(answered[20].Load() - answered[10].Load() + answered[85].Load() - answered[70].Load())
	totals := totalsOf(log)
	t.Logf("%s; down for %v, and truly %v", log.Summary, totals.Down, truth)
	assert.Equal(t, "shop", log.History.Services[0].Name)
	assert.Equal(t, 2, totals.Outages)
	assert.InDelta(t, truth.Seconds(), totals.Down.Seconds(), 0.3)

	saved, err := readText(t, get("http://"+address+"/api/v1/endpoints/statuses"), Options{})
	require.NoError(t, err)
	assert.Zero(t, totalsOf(saved).Outages)
	assert.Contains(t, strings.Join(saved.Notes, "\n"), "no events")
}
