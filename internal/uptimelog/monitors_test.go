package uptimelog

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/peers"
)

const matrix = `{"status":"success","data":{"resultType":"matrix","result":[
{"metric":{"__name__":"up","job":"web","instance":"a:80"},"values":[[100,"1"],[110,"0"],[120,"1"],[140,"1"],[150,"NaN"]]},
{"metric":{"__name__":"up","job":"web","instance":"b:80"},"values":[[130,"1"],[140,"1"],[150,"1"]]}]}}`

var exports = map[string]reading{
	"a range query":     {text: matrix, want: "a:80 0:up 5:down 15:up 25:unknown 35:up 45:unknown b:80 0:unknown 25:up /50"},
	"series by a label": {text: matrix, options: Options{NameColumn: "job"}, want: "web 0:up 5:down 15:up /50"},
	"a Kuma status page": {text: `{"heartbeatList":{"7":[
{"status":1,"time":"2024-05-01 10:00:00.000","msg":"","ping":12},{"status":2,"time":"2024-05-01 10:01:00.000","msg":"","ping":null},
{"status":0,"time":"2024-05-01 10:02:00.000","msg":"","ping":null},{"status":3,"time":"2024-05-01 10:03:00.000","msg":"","ping":null},
{"status":1,"time":"2024-05-01 10:04:00.000","msg":"","ping":9},{"status":1,"time":"2024-05-01 15:04:00.000","msg":"","ping":9}]},"uptimeList":{"7_24":0.6}}`,
		want: "7 0:up 30:down 150:unknown 210:up 270:unknown 18210:up /18240", note: "pending checks count as down"},
	"a Kuma table whose old beats are pruned": {text: `id,important,monitor_id,status,msg,time,ping,duration,down_count,end_time
1,1,3,1,"200 - OK","2024-05-01 09:00:00.000",8,0,0,"2024-05-01 09:00:00.010"
2,1,3,0,"refused, again","2024-05-01 09:10:00.000",,0,0,"2024-05-01 09:10:00.010"
3,1,3,1,"200 - OK","2024-05-01 09:30:00.000",8,0,0,"2024-05-01 09:30:00.010"
4,0,3,1,"200 - OK","2024-05-01 10:00:00.000",8,0,0,"2024-05-01 10:00:00.010"
5,1,3,0,refused,"2024-05-01 10:01:00.000",,0,0,"2024-05-01 10:01:00.010"
6,0,3,0,refused,"2024-05-01 10:02:00.000",,0,0,"2024-05-01 10:02:00.010"
`, want: "3 0:up 600:down 1800:up 3630:down /3720", note: "kept only its changes"},
	"Gatus": {text: `[{"name":"shop","group":"core","key":"core_shop","results":[
{"status":200,"hostname":"shop.example","duration":5000,"conditionResults":[{"condition":"[STATUS] == 200","success":true}],"success":true,"timestamp":"2024-05-01T10:00:00Z"},
{"status":200,"duration":5000,"success":false,"timestamp":"2024-05-01T10:01:00Z"},{"duration":1,"errors":["refused"],"success":false,"timestamp":"2024-05-01T10:02:00Z"}],
"events":[{"type":"START","timestamp":"2024-05-01T08:59:59Z"},{"type":"UNHEALTHY","timestamp":"2024-05-01T09:00:00Z"},
{"type":"HEALTHY","timestamp":"2024-05-01T09:10:00Z"},{"type":"UNHEALTHY","timestamp":"2024-05-01T10:01:00Z"}]}]`,
		want: "shop 0:down 600:up 3630:down /3720"},
	"Gatus endpoints of one name": {text: `[{"name":"a","key":"x_a","results":[{"success":true,"timestamp":"2024-05-01T10:00:00Z"},{"success":true,"timestamp":"2024-05-01T10:00:09Z"}]},
{"name":"a","key":"y_a","results":[]}]`, want: "x_a 0:up y_a 0:unknown /9"},
}

func TestExports(t *testing.T) { expectReadings(t, exports) }

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func TestAPageThatIsTooLargeIsHalved(t *testing.T) {
	address := serve(t, func(w http.ResponseWriter, r *http.Request) {
		from, _ := strconv.ParseFloat(r.FormValue("start"), 64)
		to, _ := strconv.ParseFloat(r.FormValue("end"), 64)
		if r.URL.Path != "/prom/api/v1/query_range" || r.Header.Get("Authorization") != "Bearer hush" {
			http.NotFound(w, r)
			return
		}
		if to-from > 3000 {
			http.Error(w, `{"status":"error","errorType":"execution","error":"query processing would load too many samples into memory"}`, http.StatusUnprocessableEntity)
			return
		}
		var values []string
		for at := int(from); at <= int(to); at++ {
			values = append(values, fmt.Sprintf(`[%d,"%d"]`, at, min(1, at%2500)))
		}
		fmt.Fprintf(w, `{"status":"success","data":{"resultType":"matrix","result":[{"metric":{},"values":[%s]}]}}`, strings.Join(values, ","))
	})
	log, err := Read(t.Context(), []string{address + "/prom/"}, nil, Options{Query: "up", From: "1", To: "7001", Step: "1s", Token: "hush"})
	if err != nil || outline(log) != "query 0:up 2498.5:down 2499.5:up 4998.5:down 4999.5:up /7000" {
		t.Errorf("got %v, %v", log, err)
	}
}

func TestSecretsOfAURLAreNeverPrinted(t *testing.T) {
	withSecrets := func(address string) string {
		return strings.Replace(address, "://", "://me:hush1@", 1) + "/hush0/?key=hush2"
	}
	echo := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		http.Error(w, fmt.Sprintf(`{"status":"error","errorType":"bad_data","error":"not %s or %s"}`, password, r.FormValue("key")), http.StatusBadRequest)
	})
	refusing := serve(t, func(w http.ResponseWriter, r *http.Request) { http.Error(w, r.URL.String(), http.StatusUnauthorized) })
	moved := serve(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, echo, http.StatusFound) })
	for address, want := range map[string]string{
		withSecrets(echo): "not *** or ***", withSecrets(refusing): "status 401", withSecrets(moved): "status 302",
		withSecrets("http://" + peers.FreeAddress(t)): "refused", "http://me:hush/1@127.0.0.1": "%-escapes", "me:hush@127.0.0.1": "must be the URL",
	} {
		_, err := Read(t.Context(), []string{address}, nil, Options{Query: "up", From: "now-1h"})
		if err == nil || strings.Contains(err.Error(), "hush") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// startPrometheus serves one series that has a sample every 15 s for an hour,
// down for 5 minutes from the 10th, and with no samples from the 30th to the 45th.
func startPrometheus(t *testing.T, start int64) (url string) {
	prometheus, promtool, dir, address := peers.Program(t, "prometheus"), peers.Program(t, "promtool"), t.TempDir(), peers.FreeAddress(t)
	var metrics strings.Builder
	for at := int64(0); at <= 3600; at += 15 {
		value := 1
		if at >= 600 && at < 900 {
			value = 0
		}
		if at <= 1800 || at >= 2700 {
			fmt.Fprintf(&metrics, "probe_success{instance=\"shop\"} %d %d\n", value, start+at)
		}
	}
	for name, text := range map[string]string{"metrics": metrics.String() + "# EOF\n", "config": "global: {}\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	data := filepath.Join(dir, "data")
	if output, err := exec.Command(promtool, "tsdb", "create-blocks-from", "openmetrics", filepath.Join(dir, "metrics"), data).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	server := exec.CommandContext(t.Context(), prometheus, "--config.file", filepath.Join(dir, "config"), "--storage.tsdb.path", data, "--web.listen-address", address)
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() })
	peers.Await(t, "Prometheus to be ready", func() bool { return strings.Contains(get("http://"+address+"/-/ready"), "Ready") })
	return "http://" + address
}

func get(url string) string {
	response, err := http.Get(url)
	if err != nil {
		return ""
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func TestAgainstRealPrometheus(t *testing.T) {
	start := time.Now().Add(-24 * time.Hour).Truncate(2 * time.Hour).Unix()
	url := startPrometheus(t, start)
	// Prometheus carries a sample on for 5 minutes, to within a step.
	expect := func(what string, log *Log, err error, unknown, within time.Duration) {
		if err != nil {
			t.Fatalf("%s: %v", what, err)
		}
		got := totalsOf(log)
		if got.Unknown-unknown <= within && unknown-got.Unknown <= within {
			got.Unknown = unknown
		}
		if got != (history.Totals{Down: 5 * time.Minute, Unknown: unknown, Outages: 1}) || log.History.Services[0].Name != "shop" || log.History.Length != time.Hour {
			t.Errorf("%s: %s", what, outline(log))
		}
	}
	options := Options{Query: "probe_success", From: time.Unix(start, 0).Format(time.RFC3339), To: fmt.Sprint(start + 3600), Step: "100ms"}
	log, err := Read(t.Context(), []string{url}, nil, options) // 36,001 points, where one query may have 11,000
	expect("paged", log, err, 10*time.Minute, 100*time.Millisecond)

	log, err = readText(t, get(fmt.Sprintf("%s/api/v1/query_range?query=probe_success&start=%d&end=%d&step=15", url, start, start+3600)), Options{})
	expect("saved", log, err, 10*time.Minute, 15*time.Second)

	log, err = readText(t, get(fmt.Sprintf("%s/api/v1/query?query=probe_success[2h]&time=%d", url, start+3600)), Options{})
	expect("raw samples", log, err, 15*time.Minute-15*time.Second, 0)

	for query, want := range map[string]string{"up{": "parse error", "absent_metric": "no samples", "probe_success*2": "not 0 or 1"} {
		options.Query, options.Step = query, "1min"
		if _, err := Read(t.Context(), []string{url}, nil, options); !isMistake(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", query, err, want)
		}
	}
}
