package live

import (
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/validate"
)

func statusOf(components int) *Status {
	s := &Status{State: running, ObservedS: 10, RemainingS: 90, Services: []Service{{Name: "shop", State: history.Up}}}
	for i := range components {
		s.Components = append(s.Components, ComponentStatus{Name: fmt.Sprint("node", i), State: history.Up})
	}
	s.Components[components-1] = ComponentStatus{Name: `<b>"last"`, State: history.Down, Faults: 2}
	return s
}

func TestAFrameFitsTheTerminalAndKeepsWhatIsDown(t *testing.T) {
	d := &Display{paint: plain, size: func() (int, int) { return 60, 10 }}
	want := `running: 10s observed, 1m30s left, 2 faults
  199 of 200 components up
  <b>"last" down
  shop up      0 outages`
	if got := strings.Join(d.frame(statusOf(200)), "\n"); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestPlainProgressIsTenEntriesWithNoEscapes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		d := NewDisplay(&out)
		for second := range 100 {
			status := statusOf(2)
			status.ObservedS, status.RemainingS = float64(second), float64(100-second)
			d.Show(status)
			synctest.Wait()
		}
		d.Say("done")
		d.Close()
		if got := out.String(); strings.Count(got, "running:") != 10 || strings.Contains(got, "\x1b") || !strings.HasSuffix(got, "done\n") {
			t.Errorf("got\n%s", got)
		}
	})
}

func TestAStuckTerminalHoldsUpNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		screen, out := io.Pipe()
		d := NewDisplay(out)
		for range 3 {
			d.Say("repairing")
			synctest.Wait()
		}
		go func() {
			d.Close()
			_ = out.Close()
		}()
		if got, _ := io.ReadAll(screen); strings.Count(string(got), "repairing") != 3 {
			t.Errorf("got %q once the terminal read again", got)
		}
	})
}

func TestTheServerIsLocalReadOnlyAndKeepsNamesAsText(t *testing.T) {
	server, err := Listen("0")
	require.NoError(t, err)
	defer server.Close()
	server.Show(busyStatus())
	if !strings.HasPrefix(server.URL(), "http://127.0.0.1:") {
		t.Errorf("listens at %s", server.URL())
	}
	for _, c := range []struct{ method, path, host, want string }{
		{"GET", "", "", "&lt;b&gt;&#34;last&#34;"},
		{"GET", "metrics", "localhost:9099", `nines_component_faults_total{component="<b>\"last\""} 2`},
		{"GET", "", "", "<b>throughput</b><small>40.0 to 44.0 per h"},
		{"POST", "", "", "Method Not Allowed"},
		{"GET", "", "rebound.example", "ask for localhost"},
	} {
		request, err := http.NewRequest(c.method, server.URL()+c.path, nil)
		require.NoError(t, err)
		request.Host = c.host
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		body, _ := io.ReadAll(response.Body)
		_ = response.Body.Close()
		if !strings.Contains(string(body), c.want) {
			t.Errorf("%s /%s: no %q in\n%s", c.method, c.path, c.want, body)
		}
	}
}

// busyStatus has a service and measures at each stage of being known.
func busyStatus() *Status {
	s := statusOf(2)
	s.Services = append(s.Services, Service{Name: "site", State: history.Down, Outages: 12, Estimate: &Estimate{
		Verdict:   validate.Confirmed,
		Interval:  validate.Interval{Low: 0.89, High: 0.91, UnavailabilityLow: 0.09, UnavailabilityHigh: 0.11},
		Predicted: &validate.Prediction{Availability: 0.9, Unavailability: 0.1},
	}})
	s.Measures = []validate.Measure{
		{Name: "utilization", Verdict: validate.Inconclusive, Observed: new(0.25), Predicted: new(0.3)},
		{Name: "throughput", Per: "h", Observed: new(42.0), Interval: &validate.MeasureInterval{Low: 40, High: 44}},
		{Name: "site.capacity"},
	}
	return s
}

func TestTheStatusShowsServicesAndMeasures(t *testing.T) {
	require.Equal(t, `running: 10s observed, 1m30s left, 2 faults
  node0     up      <b>"last" down
  shop          up      0 outages
  site          down    confirmed so far: 12 outages, 0.8900 to 0.9100, model 0.9000
  utilization   inconclusive so far: a mean of 0.2500, model 0.3000
  throughput    40.0 to 44.0 per h
  site.capacity not measured yet
`, busyStatus().Text())
}

func TestMetricsLeaveOutWhatIsNotKnown(t *testing.T) {
	var text strings.Builder
	writeMetrics(&text, busyStatus())
	verify.Text(t, text.String(), `nines_service_up{service="site"} 0`, `nines_service_availability_low{service="site"} 0.89`,
		`nines_measure_predicted{measure="utilization"} 0.3`, `nines_measure_high{measure="throughput"} 44`)
	require.NotRegexp(t, `capacity|availability\w*\{service="shop"|low\{measure="utilization"`, text.String())

	t.Run("promtool accepts them", func(t *testing.T) {
		check := exec.Command(peers.Program(t, "promtool"), "check", "metrics")
		check.Stdin = strings.NewReader(text.String())
		output, err := check.CombinedOutput()
		require.NoError(t, err, "%s", output)
	})
}

func TestANarrowTerminalCutsNoNumberAndLeavesNoColourOn(t *testing.T) {
	d := &Display{paint: coloured, size: func() (int, int) { return 58, 10 }}
	require.Equal(t, "  site          \x1b[31mdown\x1b[0m    confirmed so far: 12 outages, …", d.frame(busyStatus())[3])
}
