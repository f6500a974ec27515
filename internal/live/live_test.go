package live

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/nines/nines/internal/history"
)

func statusOf(components int) *Status {
	s := &Status{State: running, ObservedS: 10, RemainingS: 90, Services: []Service{{Name: "shop", State: history.Up}}}
	for i := range components {
		s.Components = append(s.Components, Component{Name: fmt.Sprint("node", i), State: history.Up})
	}
	s.Components[components-1] = Component{Name: `<b>"last"`, State: history.Down, Faults: 2}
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
	server.Show(statusOf(2))
	if !strings.HasPrefix(server.URL(), "http://127.0.0.1:") {
		t.Errorf("listens at %s", server.URL())
	}
	for _, c := range []struct{ method, path, host, want string }{
		{"GET", "", "", "&lt;b&gt;&#34;last&#34;"},
		{"GET", "metrics", "localhost:9099", `nines_component_faults_total{component="<b>\"last\""} 2`},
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
