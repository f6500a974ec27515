package judge

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nines/nines/history"
	"github.com/nines/nines/internal/uptimelog"
	"github.com/nines/nines/scenarios"
	"github.com/nines/nines/validate"
)

// fleet has a service on each of n components. The first also needs the last
// component, which the model does not say.
func fleet(t testing.TB, n int) (Request, *uptimelog.Log) {
	log := &uptimelog.Log{History: history.History{Length: 2000 * time.Hour}}
	var components, services strings.Builder
	var timelines []history.Timeline
	for i := range n {
		fmt.Fprintf(&components, "  c%d: {mttf: 100h, mttr: 1h}\n", i)
		fmt.Fprintf(&services, "  s%d: {up: c%d}\n", i, i)
		timeline, random := history.Timeline{Name: fmt.Sprint("c", i)}, rand.New(rand.NewPCG(uint64(i), 1))
		for at := time.Duration(0); at < log.History.Length; at += time.Duration(random.ExpFloat64() * float64(time.Hour)) {
			timeline.Set(at, history.Up)
			at += time.Duration(random.ExpFloat64() * float64(100*time.Hour))
			timeline.Set(at, history.Down)
		}
		timelines = append(timelines, timeline.Clip(log.History.Window()))
	}
	for i, timeline := range timelines {
		service := history.Timeline{Name: fmt.Sprint("s", i), Changes: timeline.Changes}
		if i == 0 {
			service = service.Overlay(timelines[n-1].Outages(log.History.Window()), history.Down)
		}
		log.History.Services = append(log.History.Services, timeline, service)
	}
	scenario, err := scenarios.Parse("fleet.yaml", []byte("version: 1\ncomponents:\n"+components.String()+"services:\n"+services.String()), nil, nil)
	require.NoError(t, err)
	return Request{Model: scenario}, log
}

func TestALargeLogIsJudgedAsASmallOneIs(t *testing.T) {
	judged := func(n int) *validate.Result {
		request, log := fleet(t, n)
		result, err := Log(t.Context(), request, log)
		require.NoError(t, err)
		return result
	}
	small, large := judged(20), judged(200)
	assert.NotContains(t, strings.Join(small.Warnings, "\n"), "so many components")
	assert.Contains(t, strings.Join(large.Warnings, "\n"), "so many components")
	for i := 1; i < 20; i++ {
		assert.Equal(t, small.Services[i].Verdict, large.Services[i].Verdict)
		assert.InEpsilon(t, small.Services[i].Interval.Low, large.Services[i].Interval.Low, 1e-9)
	}
	var hidden []string
	for _, service := range large.Services {
		for _, finding := range service.Findings {
			if finding.Kind == validate.HiddenDependency {
				hidden = append(hidden, service.Name+" needs "+strings.Join(finding.Components, " "))
			}
		}
	}
	assert.Equal(t, []string{"s0 needs c199"}, hidden)
}

func BenchmarkALogWithTenThousandServices(b *testing.B) {
	request, log := fleet(b, 10_000)
	for b.Loop() {
		_, err := Log(b.Context(), request, log)
		require.NoError(b, err)
	}
}
